// Reads a snapshot into a new store. The caller gets the store only once the whole file has proved sound.
//
// A store that was full may not fit as the table usually grows. So a load that runs out of room starts again with
// the table packed tight, and only after that evicts, if the store may.
import { checkObject } from '../../shared/checks.js';
import { DedupError, isFullError } from '../../shared/errors.js';
import type { StoredKeys } from '../../shared/keys/slices.js';
import { MAX_AGE } from '../../shared/layout.js';
import { createStore, type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { StoreOptions } from '../../shared/types.js';
import { FormatError } from './checksum.js';
import type { Header } from './header.js';
import { toPath } from './paths.js';
import { SnapshotReader } from './reader.js';
import { keyings } from './save.js';

type Way = 'roomy' | 'packed' | 'evicting';

/** Keys of one age are evicted together, so where some must go, each age is split into this many. */
const AGE_PARTS = 64;
const OLDEST = MAX_AGE / 2;

/** The file's digests, counts and time to live apply unless `options` names them. */
export async function loadSnapshot(path: string | URL, options: StoreOptions = {}): Promise<DedupStore> {
  const name = toPath(path);
  checkObject('options', options);
  let reader: SnapshotReader | undefined;
  try {
    reader = await SnapshotReader.open(name);
    return await loadInSomeWay(reader, optionsFor(reader.header, options));
  } catch (error) {
    throw explain(error, name);
  } finally {
    await reader?.close();
  }
}

export function optionsFor(header: Header, options: StoreOptions): StoreOptions {
  const digest = header.digest !== undefined;
  if (options.digest === !digest) {
    const [has, wanted] = digest ? ['digests', 'whole keys'] : ['whole keys', 'digests'];
    throw new FormatError(`holds ${has}, and cannot be loaded as ${wanted}`);
  }
  return {
    ...options,
    digest: options.digest ?? digest,
    counts: options.counts ?? header.hasCounts,
    ttlMs: options.ttlMs ?? (header.ttlMs || undefined),
  };
}

async function loadInSomeWay(reader: SnapshotReader, options: StoreOptions): Promise<DedupStore> {
  if (!reader.isFile) return load(reader, options, options.evict ? 'evicting' : 'roomy');
  const orElse = (way: Way) => (error: unknown) =>
    isFullError(error) ? load(reader, options, way) : Promise.reject(error);
  const whole = load(reader, options, 'roomy').catch(orElse('packed'));
  return options.evict ? whole.catch(orElse('evicting')) : whole;
}

async function expectedKeysFor(reader: SnapshotReader, options: StoreOptions, way: Way): Promise<number | undefined> {
  const { ttlMs, keyCount } = reader.header;
  if (way === 'evicting') return undefined;
  // Any number of the keys may have expired, so their count is a hint only if they cannot.
  if (way === 'roomy') return options.expectedKeys ?? (ttlMs ? undefined : keyCount);
  if (!ttlMs) return keyCount;
  let liveKeys = 0;
  for await (const keys of reader.keys()) liveKeys += keys.starts.length;
  return liveKeys;
}

async function load(reader: SnapshotReader, options: StoreOptions, way: Way): Promise<DedupStore> {
  const { header, keying } = reader;
  const expectedKeys = await expectedKeysFor(reader, options, way);
  const store = createStore({ ...options, expectedKeys }, { digest: header.digest, isPacked: way === 'packed' });
  try {
    const raw = rawStoreOf(store);
    raw.beginLoad(way === 'evicting');
    for await (const keys of reader.keys()) {
      const ages = options.evict ? agesOf(keys, header, way === 'evicting' ? AGE_PARTS : 1) : undefined;
      raw.restore({ ...keys, ages, counts: options.counts ? keys.counts : undefined });
    }
    raw.endLoad();
  } catch (error) {
    store.close();
    throw error;
  }
  if (keying) keyings.set(store, keying);
  return store;
}

/** From 1, which is before any key that is added later. Without ages of their own, the time left gives the order. */
function agesOf({ ages, remainingMs }: StoredKeys, { ttlMs }: Header, parts: number): Uint32Array | undefined {
  const unitMs = Math.max(1, (ttlMs * AGE_PARTS) / OLDEST);
  const stored = ages ?? remainingMs?.map((leftMs) => Math.max(0, Math.floor((ttlMs - leftMs) / unitMs)));
  if (!stored) return undefined;
  const result = new Uint32Array(stored.length);
  for (let i = 0; i < result.length; i++) result[i] = Math.min(stored[i] * parts + (i % parts) + 1, OLDEST);
  return result;
}

export function explain(error: unknown, name: string): unknown {
  if (error instanceof FormatError) return new DedupError('ERR_DEDUP_BAD_SNAPSHOT', `${name} ${error.message}`);
  if (isFullError(error)) {
    return new DedupError(error.code, `${name} holds more keys than fit in the memory allowed`, { cause: error });
  }
  return error;
}
