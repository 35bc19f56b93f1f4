// Keys as slices of one buffer, the form in which the package passes them around.

/** Key `i` is `data[starts[i] .. ends[i]]`. Keys ascend and do not overlap; gaps between them are ignored. */
export interface KeySlices {
  readonly data: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** They are as the store holds them: in a digest store, digests. */
  readonly isStored?: boolean;
}

/** What a store knows of each key. Each is present only if the store has the option that it names. */
export interface KeyColumns {
  /** `ttlMs`: the time left to live. */
  readonly remainingMs?: Float64Array;
  /** `counts`. */
  readonly counts?: Float64Array;
  /** `evict`: a key that was added earlier has a larger number, or the same. */
  readonly ages?: Uint32Array;
}

/** Keys as the store holds them: in a digest store, the 16-byte digests. */
export interface StoredKeys extends KeySlices, KeyColumns {}

/** Picks some keys without copying their bytes. */
export function selectKeys(keys: StoredKeys, wanted: (index: number) => boolean): StoredKeys {
  const indexes = new Uint32Array(keys.starts.length);
  let count = 0;
  for (let index = 0; index < indexes.length; index++) if (wanted(index)) indexes[count++] = index;
  const pick = <T extends Uint32Array | Float64Array>(column: T): T => {
    const picked = column.slice(0, count);
    for (let at = 0; at < count; at++) picked[at] = column[indexes[at]];
    return picked as T;
  };
  const { data, starts, ends, isStored, remainingMs, counts, ages } = keys;
  return {
    data,
    isStored,
    starts: pick(starts),
    ends: pick(ends),
    remainingMs: remainingMs && pick(remainingMs),
    counts: counts && pick(counts),
    ages: ages && pick(ages),
  };
}
