// Strings are interned with one call each: every contender gives equal strings the same number.
import { DedupStore } from 'dedupstore';
import SharedMap from 'sharedmap';
import { asStrings, BATCH_KEYS, check, loadedSource, loadKeys, newKeySource, timeBatches } from './support.js';

const HOT_STRINGS = 1000;

/** The same few string objects again and again, whose hashes V8 has cached. */
function hotSource(calls) {
  const strings = asStrings(newKeySource(HOT_STRINGS)).batch(0);
  const batch = Array.from({ length: BATCH_KEYS }, (_, i) => strings[(i * 7) % HOT_STRINGS]);
  return { keyCount: Math.ceil(calls / BATCH_KEYS) * BATCH_KEYS, batch: () => batch };
}

async function measure({ workload, hotCalls }, create) {
  const keys = workload && loadKeys(workload);
  const source = keys ? asStrings(loadedSource(keys)) : hotSource(hotCalls);
  const distinct = workload?.distinct ?? HOT_STRINGS;
  const { intern, size } = create(distinct, keys?.offsets ?? [0, 12]);
  const lastOfEachBatch = [];
  const metrics = await timeBatches(source, (strings) => {
    let number;
    for (let i = 0; i < strings.length; i++) number = intern(strings[i]);
    lastOfEachBatch.push([strings.at(-1), number]);
  });
  const isStable = lastOfEachBatch.every(([string, number]) => intern(string) === number);
  check(isStable && size() === distinct, 'the numbers given to strings');
  return metrics;
}

export const intern = (input) =>
  measure(input, () => {
    const store = new DedupStore();
    return { intern: (string) => store.intern(string), size: () => store.size };
  });

function numbering(map, size) {
  let count = 0;
  const intern = (string) => {
    const known = map.get(string);
    if (known !== undefined) return Number(known);
    map.set(string, ++count);
    return count;
  };
  return { intern, size };
}

export const map = (input) =>
  measure(input, () => {
    const numbers = new Map();
    return numbering(numbers, () => numbers.size);
  });

/** It cannot grow, so it is told the number of keys and the longest one's size, and gets half as much room again. */
export const sharedmap = (input) =>
  measure(input, (distinct, offsets) => {
    let longest = 0;
    for (let i = 1; i < offsets.length; i++) longest = Math.max(longest, offsets[i] - offsets[i - 1]);
    const numbers = new SharedMap(Math.ceil(1.5 * distinct) + 64, longest + 1, String(distinct).length + 1);
    return numbering(numbers, () => numbers.length);
  });
