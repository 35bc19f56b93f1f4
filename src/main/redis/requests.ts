// Cuts keys, which have one character per byte, into batches that go one after another, and a batch into requests.
import { type keyNamer, shardOf } from './key-names.js';

/** Redis serves nobody else while a script runs, which is about a millisecond for this many keys. */
const MAX_REQUEST_KEYS = 1024;
/** Bounds what waits in the client's queue, and so the time that a healthy server takes to answer. */
const MAX_BATCH_KEYS = 65_536;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;

export interface Request {
  /** In a cluster, the shard of all its keys. Otherwise 0. */
  readonly shard: number;
  /** Each key's place among those of the call. */
  readonly indexes: number[];
  readonly names: (string | Buffer)[];
}

export type Wanted = (index: number) => boolean;

export interface Naming {
  readonly nameOf: ReturnType<typeof keyNamer>;
  readonly isSharded: boolean;
}

/** Yields the requests of each batch, for the keys that are `wanted`. */
export function* batchesOf(keys: readonly string[], naming: Naming, wanted?: Wanted): Generator<Request[]> {
  for (let from = 0, to = 0; from < keys.length; from = to) {
    const limit = Math.min(keys.length, from + MAX_BATCH_KEYS);
    for (let bytes = 0; to < limit && bytes < MAX_BATCH_BYTES; to++) bytes += keys[to].length;
    const requests = requestsOf(keys, from, to, naming, wanted);
    if (requests.length > 0) yield requests;
  }
}

function requestsOf(keys: readonly string[], from: number, to: number, naming: Naming, wanted?: Wanted): Request[] {
  const requests: Request[] = [];
  const filling: Request[] = [];
  for (let i = from; i < to; i++) {
    if (wanted && !wanted(i)) continue;
    const keyShard = shardOf(keys[i]);
    const shard = naming.isSharded ? keyShard : 0;
    if (!filling[shard] || filling[shard].names.length === MAX_REQUEST_KEYS) {
      filling[shard] = { shard, indexes: [], names: [] };
      requests.push(filling[shard]);
    }
    filling[shard].indexes.push(i);
    filling[shard].names.push(naming.nameOf(keys[i], keyShard));
  }
  return requests;
}

/** A request for the key at `i` alone. */
export function partOf({ shard, indexes, names }: Request, i: number): Request {
  return { shard, indexes: [indexes[i]], names: [names[i]] };
}

export function splitRequest(request: Request): Request[] {
  return request.names.map((_, i) => partOf(request, i));
}
