// Keys arrive as bytes, a batch at a time, on one thread. The input is a workload, or a count of new 12-byte keys.
import { DedupStore } from 'dedupstore';
import xxhash from 'xxhash-wasm';
import {
  bufferOf,
  check,
  countOnes,
  loadedSource,
  loadKeys,
  newKeySource,
  settledRss,
  timeBatches,
} from './support.js';

/** `feed(batch)` returns how many of its keys were new. */
async function measure({ workload, newKeys }, create) {
  const source = workload ? loadedSource(loadKeys(workload)) : newKeySource(newKeys);
  const rssBefore = settledRss();
  const { feed, size } = await create();
  let fresh = 0;
  const metrics = await timeBatches(source, (batch) => {
    fresh += feed(batch);
  });
  if (newKeys) metrics.bytesPerKey = (settledRss() - rssBefore) / newKeys;
  check(fresh === (newKeys ?? workload.distinct) && size() === fresh, 'the number of new keys');
  return metrics;
}

function adder(options) {
  const store = new DedupStore(options);
  return { feed: (batch) => countOnes(store.addMany(batch)), size: () => store.size };
}

export const addMany = (input) => measure(input, adder);

export async function addManyWithHashOption(input) {
  const { h64Raw } = await xxhash();
  return measure(input, () => adder({ hash: (bytes) => h64Raw(bytes) }));
}

export const addManyDigests = (input) => measure(input, () => adder({ digest: true }));

/** V8 copies a substring this short, which is its fastest way to make a string. A longer one would pin its parent. */
const MAX_COPIED_SUBSTRING = 12;

export const set = (input) =>
  measure(input, () => {
    const seen = new Set();
    const feed = ({ data, offsets }) => {
      const bytes = bufferOf(data);
      const base = offsets[0];
      const text = bytes.latin1Slice(base, offsets.at(-1));
      const sizeBefore = seen.size;
      for (let i = 1; i < offsets.length; i++) {
        const start = offsets[i - 1];
        const end = offsets[i];
        const isShort = end - start <= MAX_COPIED_SUBSTRING;
        seen.add(isShort ? text.substring(start - base, end - base) : bytes.latin1Slice(start, end));
      }
      return seen.size - sizeBefore;
    };
    return { feed, size: () => seen.size };
  });
