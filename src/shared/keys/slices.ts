// Picks some keys out of a batch without copying their bytes.
import type { StoredKeys } from '../bulk-types.js';

export function selectSpans(keys: StoredKeys, wanted: (index: number) => boolean): StoredKeys {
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
