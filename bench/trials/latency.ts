// Times every single call. The figures include one reading of the clock, and any pause of the garbage collector.
import { DedupStore, type Handle } from 'dedupstore';
import type { Sample } from '../harness/results.js';
import { asStrings, batchCountOf, type ChurnInput, check, newKeySource } from './support.js';

function measure(keyCount: number, operate: (string: string, call: number) => unknown): Sample {
  const source = asStrings(newKeySource(keyCount));
  const timesMs = new Float32Array(keyCount).fill(1);
  let call = 0;
  for (let index = 0; index < batchCountOf(source); index++) {
    const strings = source.batch(index);
    let beforeMs = performance.now();
    for (const string of strings) {
      operate(string, call);
      const afterMs = performance.now();
      timesMs[call++] = afterMs - beforeMs;
      beforeMs = afterMs;
    }
  }
  timesMs.sort();
  const percentileNs = (share: number) => timesMs[Math.floor(share * keyCount)] * 1e6;
  return { p50Ns: percentileNs(0.5), p999Ns: percentileNs(0.999), longestMs: timesMs.at(-1) };
}

function grow(keys: DedupStore | Set<string>, keyCount: number): Sample {
  const metrics = measure(keyCount, (string) => keys.add(string));
  check(keys.size === keyCount, 'the number of keys');
  return metrics;
}

export const growStore = ({ keyCount }: { keyCount: number }): Sample => grow(new DedupStore(), keyCount);
export const growSet = ({ keyCount }: { keyCount: number }): Sample => grow(new Set(), keyCount);

/** One operation is an `intern`, and the `release` of the value from `heldKeys` operations before. */
export function churnStore({ keyCount, heldKeys }: ChurnInput): Sample {
  const store = new DedupStore();
  const held = new Uint32Array(heldKeys);
  const metrics = measure(keyCount, (string, call) => {
    if (call >= heldKeys) store.release(held[call % heldKeys] as Handle);
    held[call % heldKeys] = store.intern(string);
  });
  check(store.stats().itemsAdded === keyCount, 'the number of values');
  return metrics;
}
