// Reads a snapshot into a new store, a block at a time. No key is used before its block's checksum has matched, and
// the caller gets the store only once the whole file has.
import { type FileHandle, open } from 'node:fs/promises';
import { checkObject } from '../../shared/checks.js';
import { DedupError, isFullError } from '../../shared/errors.js';
import { selectKeys } from '../../shared/keys/slices.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { createStore, type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { StoreOptions } from '../../shared/types.js';
import {
  BLOCK_HEAD_BYTES,
  blockBytesOf,
  type Checksum,
  checkSeal,
  checksumOf,
  decodeBlock,
  decodeHeader,
  FormatError,
  HEADER_BYTES,
  type Header,
  loadChecksum,
} from './format.js';
import { toPath } from './paths.js';

/** The file's mode and time to live apply unless `options` names them. */
export async function loadSnapshot(
  path: string | URL,
  options: StoreOptions = {},
  tallied = false,
): Promise<DedupStore> {
  const name = toPath(path);
  checkObject('options', options);
  const checksum = await loadChecksum();
  const file = await open(name, 'r');
  let store: DedupStore | undefined;
  try {
    if ((await file.stat()).isDirectory()) throw new FormatError('is a directory, not a snapshot');
    const header = decodeHeader(await readUpTo(file, Buffer.alloc(HEADER_BYTES)), checksum);
    store = createStore(optionsFor(header, options), {
      tallied,
      digest: header.digestSeed && { kind: 1, secret: header.digestSeed },
    });
    await restoreBlocks(file, header, checksum, rawStoreOf(store));
    return store;
  } catch (error) {
    store?.close();
    throw explain(error, name);
  } finally {
    await file.close();
  }
}

function optionsFor(header: Header, options: StoreOptions): StoreOptions {
  const digest = header.digestSeed !== undefined;
  if (options.digest === !digest) {
    const [has, wanted] = digest ? ['digests', 'whole keys'] : ['whole keys', 'digests'];
    throw new FormatError(`holds ${has}, and cannot be loaded as ${wanted}`);
  }
  return {
    ...options,
    digest: options.digest ?? digest,
    ttlMs: options.ttlMs ?? (header.ttlMs || undefined),
    // Any number of the keys may have expired, so their count is a hint only if they cannot.
    expectedKeys: options.expectedKeys ?? ((!header.ttlMs && header.keyCount) || undefined),
  };
}

async function restoreBlocks(file: FileHandle, header: Header, checksum: Checksum, raw: RawStore): Promise<void> {
  let keyCount = 0;
  let lastChecksum = 0n;
  for await (const block of readBlocks(file)) {
    checkSeal(block, checksum, lastChecksum);
    lastChecksum = checksumOf(block);
    const keys = decodeBlock(block, header, Date.now());
    const { remainingMs } = keys;
    keyCount += keys.starts.length;
    raw.restore(remainingMs ? selectKeys(keys, (i) => remainingMs[i] > 0) : keys);
  }
  if (keyCount < header.keyCount) throw new FormatError('is truncated');
  if (keyCount > header.keyCount || lastChecksum !== header.lastChecksum) {
    throw new FormatError('is damaged: its blocks do not belong to its header');
  }
}

/** Each read takes the rest of one block and the head of the next, and runs while the caller works on the last. */
async function* readBlocks(file: FileHandle): AsyncGenerator<Buffer> {
  const readBlock = async (head: Buffer): Promise<{ block: Buffer; nextHead: Buffer } | undefined> => {
    if (head.length === 0) return undefined;
    if (head.length < BLOCK_HEAD_BYTES) throw new FormatError('is truncated, or has stray bytes at its end');
    const blockBytes = blockBytesOf(head);
    const bytes = Buffer.allocUnsafe(blockBytes + BLOCK_HEAD_BYTES);
    bytes.set(head);
    const end = BLOCK_HEAD_BYTES + (await readUpTo(file, bytes.subarray(BLOCK_HEAD_BYTES))).length;
    if (end < blockBytes) throw new FormatError('is truncated');
    return { block: bytes.subarray(0, blockBytes), nextHead: bytes.subarray(blockBytes, end) };
  };
  let current = await readBlock(await readUpTo(file, Buffer.alloc(BLOCK_HEAD_BYTES)));
  while (current) {
    const next = readBlock(current.nextHead);
    next.catch(() => {}); // Reported below, unless the caller has failed first.
    yield current.block;
    current = await next;
  }
}

/** Fills `room`, or as much of it as the file has left. */
async function readUpTo(file: FileHandle, room: Buffer): Promise<Buffer> {
  let done = 0;
  while (done < room.length) {
    const { bytesRead } = await file.read(room, done, room.length - done, null);
    if (bytesRead === 0) break;
    done += bytesRead;
  }
  return room.subarray(0, done);
}

function explain(error: unknown, name: string): unknown {
  if (error instanceof FormatError) return new DedupError('ERR_DEDUP_BAD_SNAPSHOT', `${name} ${error.message}`);
  if (isFullError(error)) {
    return new DedupError(error.code, `${name} holds more keys than fit in the memory allowed`, { cause: error });
  }
  return error;
}
