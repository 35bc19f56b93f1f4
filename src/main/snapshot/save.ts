// Writes a store's added keys as a snapshot.
import { write } from 'node:fs';
import type { RawStore } from '../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { Replacement } from '../files/replacement.js';
import { loadChecksum } from './checksum.js';
import type { Contents, Keying } from './header.js';
import { resolveTarget } from './paths.js';
import { emptyHeader, SnapshotWriter } from './writer.js';

/** How each store's keys were taken from records, where that is known. */
export const keyings = new WeakMap<DedupStore, Keying>();

/** Each store's latest save. Saves take turns, or an earlier one could be renamed over a later one. */
const latestSaves = new WeakMap<DedupStore, Promise<void>>();

export function contentsOf({ settings: { ttlMs, digest, counts, evict } }: RawStore): Contents {
  return { ttlMs, digest, hasCounts: counts, hasAges: evict };
}

export async function saveSnapshot(store: DedupStore, path: string | URL): Promise<void> {
  const save = async (): Promise<void> => replace(store, resolveTarget(path));
  const saved = latestSaves.get(store)?.then(save, save) ?? save();
  latestSaves.set(store, saved);
  return saved;
}

async function replace(store: DedupStore, target: string): Promise<void> {
  const raw = rawStoreOf(store);
  const replacement = new Replacement(target);
  try {
    const writer = await startSnapshot(replacement.fd, contentsOf(raw), keyings.get(store));
    await writer.write(raw.exportAdded());
    await writer.writeHeader();
    await replacement.seal(true);
  } catch (error) {
    replacement.discard();
    throw error;
  }
  await replacement.publish();
}

/** For an empty file. */
export async function startSnapshot(
  fd: number,
  contents: Contents,
  keying: Keying | undefined,
): Promise<SnapshotWriter> {
  const writer = new SnapshotWriter((bytes, at) => writeAt(fd, bytes, at), await loadChecksum(), emptyHeader(contents));
  if (keying) writer.addKeying(keying);
  return writer;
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
