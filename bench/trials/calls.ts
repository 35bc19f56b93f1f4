// One call for each string. Every contender gives equal strings the same number, or says which strings are new.
import { DedupStore } from 'dedupstore';
import SharedMap from 'sharedmap';
import type { Sample } from '../harness/results.js';
import type { Workload } from '../workloads/files.js';
import {
  asStrings,
  BATCH_KEYS,
  check,
  type KeySource,
  loadedSource,
  loadKeys,
  newKeySource,
  timeBatches,
} from './support.js';

const HOT_STRINGS = 1000;

/** A workload, or a number of calls on the hot strings. */
export type CallsInput = { workload: Workload; hotCalls?: undefined } | { workload?: undefined; hotCalls: number };

interface Interner {
  intern(string: string): number;
  size(): number;
}

/** Is told how many distinct keys will come, and the offsets that give their sizes. */
type CreateInterner = (distinct: number, offsets: ArrayLike<number>) => Interner;

/** What `Map` and `sharedmap` have in common. The latter gives numbers back as strings. */
interface NumberMap {
  get(key: string): number | string | undefined;
  set(key: string, value: number): unknown;
}

/** The same few string objects again and again, whose hashes V8 has cached. */
function hotSource(calls: number): KeySource<string[]> {
  const strings = asStrings(newKeySource(HOT_STRINGS)).batch(0);
  const batch = Array.from({ length: BATCH_KEYS }, (_, i) => strings[(i * 7) % HOT_STRINGS]);
  return { keyCount: Math.ceil(calls / BATCH_KEYS) * BATCH_KEYS, batch: () => batch };
}

function open({ workload, hotCalls = 0 }: CallsInput) {
  const keys = workload && loadKeys(workload);
  const source = keys ? asStrings(loadedSource(keys)) : hotSource(hotCalls);
  return { source, distinct: workload?.distinct ?? HOT_STRINGS, offsets: keys?.offsets ?? [0, 12] };
}

export async function add(input: CallsInput): Promise<Sample> {
  const { source, distinct } = open(input);
  const store = new DedupStore();
  let fresh = 0;
  const metrics = await timeBatches(source, (strings) => {
    for (let i = 0; i < strings.length; i++) if (store.add(strings[i])) fresh++;
  });
  check(fresh === distinct && store.size === distinct, 'the number of new keys');
  return metrics;
}

async function measure(input: CallsInput, create: CreateInterner): Promise<Sample> {
  const { source, distinct, offsets } = open(input);
  const { intern, size } = create(distinct, offsets);
  const lastOfEachBatch: [string, number | undefined][] = [];
  const metrics = await timeBatches(source, (strings) => {
    let number: number | undefined;
    for (let i = 0; i < strings.length; i++) number = intern(strings[i]);
    lastOfEachBatch.push([strings[strings.length - 1], number]);
  });
  const isStable = lastOfEachBatch.every(([string, number]) => intern(string) === number);
  check(isStable && size() === distinct, 'the numbers given to strings');
  return metrics;
}

export const intern = (input: CallsInput): Promise<Sample> =>
  measure(input, () => {
    const store = new DedupStore();
    return { intern: (string) => store.intern(string), size: () => store.size };
  });

function numbering(map: NumberMap, size: () => number): Interner {
  let count = 0;
  const intern = (string: string): number => {
    const known = map.get(string);
    if (known !== undefined) return Number(known);
    map.set(string, ++count);
    return count;
  };
  return { intern, size };
}

export const map = (input: CallsInput): Promise<Sample> =>
  measure(input, () => {
    const numbers = new Map<string, number>();
    return numbering(numbers, () => numbers.size);
  });

/** It cannot grow, so it is told the number of keys and the longest one's size, and gets half as much room again. */
export const sharedmap = (input: CallsInput): Promise<Sample> =>
  measure(input, (distinct, offsets) => {
    let longest = 1;
    for (let i = 1; i < offsets.length; i++) longest = Math.max(longest, offsets[i] - offsets[i - 1]);
    const numbers = new SharedMap(Math.ceil(1.5 * distinct) + 64, longest + 1, String(distinct).length + 1);
    const { intern, size } = numbering(numbers, () => numbers.length);
    // It refuses the empty key. No line holds a newline, so that can stand in.
    return { intern: (string) => intern(string || '\n'), size };
  });
