// Passes a batch of keys to the kernel, a windowful at a time. A batch that fails takes back what it did.
import { areStored, countOf, isList, type KeyBatch, keyAt } from '../keys/keys.js';
import { type KeyColumns, type KeySlices, selectKeys } from '../keys/slices.js';
import * as L from '../layout.js';
import * as Op from '../operations.js';
import { requestHugePages } from '../reclaim/scavenger.js';
import type { Attachment } from '../threads/attachment.js';
import { applyToHandles } from './handle-calls.js';
import { applyToCheckedKey, applyToKey, hashKey, recover, withFarKey } from './key-calls.js';

/** A batch this large takes long enough to pay for asking for huge pages. */
const LARGE_BATCH_KEYS = 1 << 19;
/** The most that a key can cost beyond twice its bytes: its header, and its share of a table that has just doubled. */
const WORST_OVERHEAD_BYTES = 64;

/** One batch on its way through the window. */
interface Pass {
  readonly op: number;
  readonly keys: KeyBatch;
  readonly results: Uint8Array | Uint32Array;
  readonly hashes: BigUint64Array | undefined;
  readonly columns: KeyColumns;
  /** How many keys have their result. */
  done: number;
}

/** All of them before anything is stored, so that a hash that throws leaves nothing to take back. */
function hashAll(attachment: Attachment, keys: KeyBatch): BigUint64Array | undefined {
  const { hash } = attachment;
  if (!hash) return undefined;
  const hashes = new BigUint64Array(countOf(keys));
  for (let index = 0; index < hashes.length; index++) hashes[index] = hashKey(attachment, hash, keyAt(keys, index));
  return hashes;
}

/** Rounds down, so that a key never outlives the time it was given. */
function writeLives(attachment: Attachment, remainingMs: Float64Array): void {
  const ttlTicks = attachment.memory.load(L.TTL_TICKS);
  for (let index = 0; index < remainingMs.length; index++) {
    attachment.window.handles[index] = Math.max(0, Math.min(ttlTicks, remainingMs[index] / attachment.tickMs));
  }
}

/** Returns which columns the window now has. */
function writeColumns(
  attachment: Attachment,
  { remainingMs, counts, ages }: KeyColumns,
  from: number,
  to: number,
): number {
  if (remainingMs) writeLives(attachment, remainingMs.subarray(from, to));
  if (counts) attachment.window.counts.set(counts.subarray(from, to));
  if (ages) attachment.window.ages.set(ages.subarray(from, to));
  return (remainingMs ? Op.WITH_LIVES : 0) | (counts ? Op.WITH_COUNTS : 0) | (ages ? Op.WITH_AGES : 0);
}

/** Applies the pass to the `count` keys that are in the window. */
function applyToWindow(attachment: Attachment, pass: Pass, count: number): number {
  const { window, kernel } = attachment;
  const { op, results, hashes, done: first } = pass;
  if (hashes) window.hashes.set(hashes.subarray(first, first + count));
  const columns =
    writeColumns(attachment, pass.columns, first, first + count) | (areStored(pass.keys) ? Op.AS_STORED : 0);
  let next = 0;
  // Succeeds if it gets any further.
  const attempt = (): number => {
    const from = next;
    attachment.tick();
    next = kernel.applyToKeys(op, from, count, window.bias, columns);
    return next > from ? 0 : attachment.field(L.THREAD_FAILURE);
  };
  try {
    while (next < count) recover(attachment, attempt(), attempt);
  } finally {
    results.set((results instanceof Uint8Array ? window.flags : window.handles).subarray(0, next), first);
    pass.done += next;
  }
  return count;
}

/** Puts the keys from `first` on into the window, as many as fit up to `limit`, and calls `use` with their number. */
export function withWindowful(
  attachment: Attachment,
  keys: KeyBatch,
  first: number,
  limit: number,
  use: (count: number) => number,
): number {
  const { window } = attachment;
  const count = window.load(keys, first, limit);
  if (count > 0) return use(count);
  return withFarKey(attachment, keyAt(keys, first), (length) => {
    window.starts[0] = L.FAR_KEY;
    window.ends[0] = length;
    window.bias = 0;
    return use(1);
  });
}

function advance(attachment: Attachment, pass: Pass): void {
  const limit = attachment.window.capacity / (pass.columns.counts || pass.columns.ages ? 2 : 1);
  withWindowful(attachment, pass.keys, pass.done, limit, (count) => applyToWindow(attachment, pass, count));
  attachment.attendIfAsked();
}

/** The keys' digests, end to end. */
export function digestsOf(attachment: Attachment, keys: KeySlices): KeySlices {
  const { window, kernel } = attachment;
  const offsets = new Uint32Array(keys.starts.length + 1).map((_, index) => index * L.DIGEST_BYTES);
  const data = new Uint8Array(keys.starts.length * L.DIGEST_BYTES);
  for (let done = 0; done < keys.starts.length; ) {
    done += withWindowful(attachment, keys, done, window.capacity / 2, (count) => {
      kernel.writeDigests(count, window.bias);
      data.set(new Uint8Array(window.hashes.buffer, window.hashes.byteOffset, offsets[count]), offsets[done]);
      return count;
    });
  }
  return { data, starts: offsets.subarray(0, -1), ends: offsets.subarray(1), isStored: true };
}

/** Takes back what `op` did to the first keys, as many as there are results. */
export function undoKeys(
  attachment: Attachment,
  op: number,
  keys: KeyBatch,
  results: Uint8Array | Uint32Array,
  hashes?: BigUint64Array,
): void {
  if (op === Op.INTERN || op === Op.STAGE || op === Op.FIND) {
    applyToHandles(attachment, Op.RELEASE, results as Uint32Array);
  } else if (op === Op.TALLY) {
    applyToHandles(attachment, Op.UNTALLY, results as Uint32Array);
  } else if (op === Op.ADD && areStored(keys)) {
    const added = selectKeys(keys as KeySlices, (index) => results[index] === 1);
    applyToKeys(attachment, Op.DELETE, added, new Uint8Array(added.starts.length));
  } else if (op === Op.ADD) {
    for (let index = 0; index < results.length; index++) {
      if (results[index] === 0) continue;
      if (hashes) attachment.window.hashes[0] = hashes[index];
      (hashes ? applyToCheckedKey : applyToKey)(attachment, Op.DELETE, keyAt(keys, index));
    }
  }
}

/** `results` has bytes for operations that answer yes or no, and words for those that answer with a handle. */
export function applyToKeys(
  attachment: Attachment,
  op: number,
  keys: KeyBatch,
  results: Uint8Array | Uint32Array,
  columns: KeyColumns = {},
): void {
  const count = countOf(keys);
  const pass: Pass = { op, keys, results, columns, hashes: hashAll(attachment, keys), done: 0 };
  if (count >= LARGE_BATCH_KEYS) requestHugePages(attachment);
  try {
    while (pass.done < count) advance(attachment, pass);
  } catch (error) {
    undoKeys(attachment, op, keys, results.subarray(0, pass.done), pass.hashes);
    throw error;
  }
}

/** Whether the memory might fill up, were each thread to add this much and the table to double. */
function mayFillUp(attachment: Attachment, batchBytes: number, threads: number): boolean {
  const roomBytes = attachment.capacityBytes() - threads * batchBytes;
  return attachment.extentBytes() * 2 > roomBytes && attachment.heapBytes() * 2 > roomBytes;
}

/**
 * A batch that adds keys and then fails has to delete them again, and another thread might be told "seen" in between.
 * So where it could fail, it stores all of its keys first, and only then adds them, which takes no memory.
 * Counts cannot be taken back at all. A store that evicts has room, and may not have it for all of a batch at once.
 */
export function mustStageFirst(memories: readonly Attachment[], keys: KeyBatch): boolean {
  const [{ memory, hash }] = memories;
  const threads = memory.load(L.THREAD_SLOTS_USED) - L.SWEEPER_ID;
  // The hash may throw for one memory's keys, after another has had its own.
  if (hash && memories.length > 1) return true;
  if (memory.settings.evict || (threads === 1 && !memory.settings.counts)) return false;
  const bytes = isList(keys)
    ? keys.reduce((sum, key) => sum + key.length * 3, 0)
    : (keys.ends.at(-1) ?? 0) - (keys.starts[0] ?? 0);
  return memories.some((each) => mayFillUp(each, 2 * bytes + countOf(keys) * WORST_OVERHEAD_BYTES, threads));
}
