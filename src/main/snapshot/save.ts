// Writes a store's added keys as a snapshot. The next blocks are encoded while the last are written.
import { write } from 'node:fs';
import type { RawStore } from '../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { Replacement } from '../files/replacement.js';
import { encodeBlocks } from './blocks.js';
import { checksumOf, loadChecksum, seal } from './checksum.js';
import { encodeHeader, encodeKeying, HEADER_BYTES, type Keying } from './header.js';
import { resolveTarget } from './paths.js';

/** Each write is a trip to Node's thread pool, so small blocks go together. */
const WRITE_BYTES = 1 << 20;

/** How each store's keys were taken from records, where that is known. */
export const keyings = new WeakMap<DedupStore, Keying>();

/** Each store's latest save. Saves take turns, or an earlier one could be renamed over a later one. */
const latestSaves = new WeakMap<DedupStore, Promise<void>>();

export async function saveSnapshot(store: DedupStore, path: string | URL): Promise<void> {
  const save = async (): Promise<void> => (await sealSnapshot(store, resolveTarget(path))).publish();
  const saved = latestSaves.get(store)?.then(save, save) ?? save();
  latestSaves.set(store, saved);
  return saved;
}

/** Writes the snapshot beside `target`, or in `directory`, and flushes it to disk. */
export async function sealSnapshot(store: DedupStore, target: string, directory?: string): Promise<Replacement> {
  const raw = rawStoreOf(store);
  const replacement = new Replacement(target, directory);
  try {
    await writeSnapshot(raw, keyings.get(store), replacement.fd);
    await replacement.seal(true);
    return replacement;
  } catch (error) {
    replacement.discard();
    throw error;
  }
}

async function writeSnapshot(raw: RawStore, keying: Keying | undefined, fd: number): Promise<void> {
  const checksum = await loadChecksum();
  let keyCount = 0;
  let lastChecksum = 0n;
  let position = HEADER_BYTES;
  let writing = Promise.resolve();
  const unwritten: Buffer[] = [];
  let unwrittenBytes = 0;
  const startWriting = async (): Promise<void> => {
    await writing;
    writing = writeAt(fd, Buffer.concat(unwritten.splice(0)), position);
    position += unwrittenBytes;
    unwrittenBytes = 0;
  };
  const append = (part: Buffer): void => {
    lastChecksum = checksumOf(seal(part, checksum, lastChecksum));
    unwritten.push(part);
    unwrittenBytes += part.length;
  };
  if (keying) append(encodeKeying(keying));
  const keyingBytes = unwrittenBytes;
  try {
    for (const keys of raw.exportAdded()) {
      keyCount += keys.starts.length;
      for (const block of encodeBlocks(keys, Date.now())) {
        append(block);
        if (unwrittenBytes >= WRITE_BYTES) await startWriting();
      }
    }
    await startWriting();
  } finally {
    await writing;
  }
  const { ttlMs, digest, counts: hasCounts, evict: hasAges } = raw.settings;
  const contents = { keyCount, lastChecksum, keyingBytes, endByte: position, isAppending: false };
  await writeAt(fd, encodeHeader({ ttlMs, digest, hasCounts, hasAges, ...contents }, checksum), 0);
}

async function writeAt(fd: number, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += await new Promise<number>((resolve, reject) =>
      write(fd, bytes, done, bytes.length - done, position + done, (error, written) =>
        error ? reject(error) : resolve(written),
      ),
    );
  }
}
