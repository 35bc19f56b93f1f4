// Keys as slices of one buffer, the form in which the package passes them around.

/** Key `i` is `data[starts[i] .. ends[i]]`. Keys ascend and do not overlap; gaps between them are ignored. */
export interface KeySlices {
  readonly data: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** Keys as the store holds them: in a digest store, the 16-byte digests. */
export interface StoredKeys extends KeySlices {
  /** Each key's time left to live. Present only when the store has a `ttlMs`. */
  readonly remainingMs?: Float64Array;
}

/** Picks some keys without copying their bytes. */
export function selectKeys(keys: StoredKeys, wanted: (index: number) => boolean): StoredKeys {
  const starts = new Uint32Array(keys.starts.length);
  const ends = new Uint32Array(starts.length);
  const remainingMs = keys.remainingMs?.slice();
  let count = 0;
  for (let i = 0; i < starts.length; i++) {
    if (!wanted(i)) continue;
    starts[count] = keys.starts[i];
    ends[count] = keys.ends[i];
    if (remainingMs) remainingMs[count] = remainingMs[i];
    count++;
  }
  return {
    data: keys.data,
    starts: starts.subarray(0, count),
    ends: ends.subarray(0, count),
    remainingMs: remainingMs?.subarray(0, count),
  };
}
