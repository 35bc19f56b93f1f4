// Creates a store's memories, attaches to those of another thread, and gives a store of the command more of them.
import { DedupError } from '../errors.js';
import { createMemory, type Extras, type StoreConfig } from '../memory/create-memory.js';
import { MAX_MEMORY_BYTES, memoriesFor, startsWithOneMemory } from '../memory/reserve.js';
import { requestHugePages } from '../reclaim/scavenger.js';
import { Attachment } from '../threads/attachment.js';
import { adoptHash, checkShared, toShared } from '../threads/sharing.js';
import type { HashFunction, SharedStore } from '../types.js';
import { type Memories, OneMemory } from './memories.js';
import { SeveralMemories } from './several-memories.js';

/** A memory that expects this many keys asks for huge pages from the start. */
const LARGE_MEMORY_KEYS = 1 << 19;
/** No memory holds more keys than this allows. */
const LEAST_BYTES_PER_KEY = 32;

/** For each store that has only its first memory so far, what creates the others. */
const awaited = new WeakMap<Memories, () => Attachment[]>();

function memoriesOf(all: Attachment[], hasOverflowed: boolean): Memories {
  return all.length === 1 ? new OneMemory(all[0]) : new SeveralMemories(all, hasOverflowed);
}

/** All of `count` attachments, or none. */
function attachEach(count: number, attach: (index: number) => Attachment): Attachment[] {
  const attachments: Attachment[] = [];
  try {
    while (attachments.length < count) attachments.push(attach(attachments.length));
  } catch (error) {
    for (const attachment of attachments) attachment.leave();
    throw error;
  }
  return attachments;
}

function attachToNew(config: StoreConfig, extras: Extras): Attachment {
  const attachment = Attachment.join(createMemory(config, extras));
  attachment.hash = config.hash;
  if (config.expectedKeys >= LARGE_MEMORY_KEYS) requestHugePages(attachment);
  return attachment;
}

/** Keys that leave by themselves would leave the first memory empty for good, and a load knows that it needs more. */
function mayStartWithOne({ ttlMs, evict, expectedKeys }: StoreConfig, { isPacked }: Extras): boolean {
  const isSmall = expectedKeys < MAX_MEMORY_BYTES / LEAST_BYTES_PER_KEY / 2 && !isPacked;
  return startsWithOneMemory() && isSmall && !ttlMs && !evict;
}

export function createMemories(config: StoreConfig, extras: Extras = {}): Memories {
  const { count, sizeBytes, storeBytes } = memoriesFor(config.maxBytes);
  const waits = count > 1 && mayStartWithOne(config, extras);
  const each = { ...config, maxBytes: sizeBytes, expectedKeys: config.expectedKeys / (waits ? 1 : count) };
  const first = attachToNew(each, { ...extras, storeBytes });
  const others = (): Attachment[] =>
    attachEach(count - 1, (index) =>
      attachToNew(each, { ...extras, storeBytes, index: index + 1, digest: first.memory.settings.digest }),
    );
  try {
    const memories = memoriesOf(waits ? [first] : [first, ...others()], false);
    if (waits) awaited.set(memories, others);
    return memories;
  } catch (error) {
    // Nobody asked for the size that cannot be had.
    if (config.maxBytes === undefined && isShortOfMemory(error)) return new OneMemory(first);
    first.leave();
    throw error;
  }
}

function isShortOfMemory(error: unknown): boolean {
  return error instanceof DedupError && error.code === 'ERR_DEDUP_NO_MEMORY';
}

/**
 * For a store that started with one memory, and has filled it. No key moves, so tickets stay good. Every lookup tries
 * the first memory and then the key's home among the new ones. No other thread may use the store until it has attached anew.
 */
export function growMemories(memories: Memories): Memories | undefined {
  const others = awaited.get(memories);
  awaited.delete(memories);
  try {
    return others && memoriesOf([memories.first, ...others()], true);
  } catch (error) {
    if (isShortOfMemory(error)) return undefined;
    throw error;
  }
}

export function shareMemories({ all, hasOverflowed }: Memories): SharedStore {
  for (const attachment of all) attachment.isExposed = true;
  return toShared({ memories: all.map(({ memory }) => memory.wasm), hasOverflowed });
}

export function joinMemories(shared: SharedStore, hash: HashFunction | undefined): Memories {
  const { memories, hasOverflowed } = checkShared(shared);
  const all = attachEach(memories.length, (index) => Attachment.join(memories[index]));
  for (const attachment of all) attachment.isExposed = true;
  try {
    for (const attachment of all) adoptHash(attachment, hash);
  } catch (error) {
    for (const attachment of all) attachment.leave();
    throw error;
  }
  return memoriesOf(all, hasOverflowed);
}
