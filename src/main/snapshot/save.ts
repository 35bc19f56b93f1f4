// Writes a store's added keys to a temporary file, flushes it to disk and renames it over the target, so that the
// target is at every moment the old snapshot or the new one. The next blocks are encoded while the last are written.
import { randomBytes } from 'node:crypto';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { RawStore } from '../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { checksumOf, encodeBlocks, encodeHeader, HEADER_BYTES, loadChecksum, seal } from './format.js';
import { resolveTarget, statIfExists } from './paths.js';

/** Each write is a trip to Node's thread pool, so small blocks go together. */
const WRITE_BYTES = 1 << 20;

/** Each store's latest save. Saves take turns, or an earlier one could be renamed over a later one. */
const latestSaves = new WeakMap<DedupStore, Promise<void>>();

export async function saveSnapshot(store: DedupStore, path: string | URL): Promise<void> {
  const save = async (): Promise<void> => {
    const target = await resolveTarget(path);
    await replaceWithSnapshot(store, target, `${target}.${randomBytes(6).toString('hex')}.tmp`);
  };
  const saved = latestSaves.get(store)?.then(save, save) ?? save();
  latestSaves.set(store, saved);
  return saved;
}

/** `temporary` is on the file system of `target`. `beforeRename` may throw to leave the target as it is. */
export async function replaceWithSnapshot(
  store: DedupStore,
  target: string,
  temporary: string,
  beforeRename?: () => Promise<void>,
): Promise<void> {
  const raw = rawStoreOf(store);
  const old = await statIfExists(target);
  const file = await open(temporary, 'wx', old?.mode);
  try {
    try {
      if (old) await file.chmod(old.mode);
      await writeSnapshot(raw, file);
      await file.sync();
    } finally {
      await file.close();
    }
    await beforeRename?.();
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  await syncDirectory(dirname(target));
}

async function writeSnapshot(raw: RawStore, file: FileHandle): Promise<void> {
  const checksum = await loadChecksum();
  let keyCount = 0;
  let lastChecksum = 0n;
  let position = HEADER_BYTES;
  let writing = Promise.resolve();
  const unwritten: Buffer[] = [];
  let unwrittenBytes = 0;
  const startWriting = async (): Promise<void> => {
    await writing;
    writing = writeAt(file, Buffer.concat(unwritten.splice(0)), position);
    position += unwrittenBytes;
    unwrittenBytes = 0;
  };
  try {
    for (const keys of raw.exportAdded()) {
      keyCount += keys.starts.length;
      for (const block of encodeBlocks(keys, Date.now())) {
        lastChecksum = checksumOf(seal(block, checksum, lastChecksum));
        unwritten.push(block);
        unwrittenBytes += block.length;
        if (unwrittenBytes >= WRITE_BYTES) await startWriting();
      }
    }
    await startWriting();
  } finally {
    await writing;
  }
  const { ttlMs, digestSeed } = raw.settings;
  await writeAt(file, encodeHeader({ ttlMs, digestSeed, keyCount, lastChecksum }, checksum), 0);
}

async function writeAt(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

/** What systems answer that cannot open or flush a directory: Windows, and some network file systems. */
const CANNOT_SYNC_DIRECTORY = new Set(['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM']);

/** Makes the rename survive a power cut. */
async function syncDirectory(path: string): Promise<void> {
  let directory: FileHandle | undefined;
  try {
    directory = await open(path, 'r');
    await directory.sync();
  } catch (error) {
    if (!CANNOT_SYNC_DIRECTORY.has((error as NodeJS.ErrnoException).code ?? '')) throw error;
  } finally {
    await directory?.close();
  }
}
