// Keys arrive as bytes, a batch at a time, on one thread. The input is a workload, or a count of new 12-byte keys.
import { DedupStore } from 'dedupstore';
import xxhash from 'xxhash-wasm';
import type { Sample } from '../harness/results.js';
import type { Workload } from '../workloads/files.js';
import {
  bufferOf,
  check,
  countOnes,
  loadedSource,
  loadKeys,
  newKeySource,
  type PackedKeys,
  settledRss,
  timeBatches,
} from './support.js';

type BatchesInput = { workload: Workload } | { newKeys: number };

interface KeySet {
  /** Adds a batch, and returns how many of its keys were new. */
  feed(batch: PackedKeys): number;
  size(): number;
}

async function measure(input: BatchesInput, create: () => KeySet): Promise<Sample> {
  const source = 'workload' in input ? loadedSource(loadKeys(input.workload)) : newKeySource(input.newKeys);
  const distinct = 'workload' in input ? input.workload.distinct : input.newKeys;
  const rssBefore = settledRss();
  const { feed, size } = create();
  let fresh = 0;
  const metrics: Sample = await timeBatches(source, (batch) => {
    fresh += feed(batch);
  });
  if ('newKeys' in input) metrics.bytesPerKey = (settledRss() - rssBefore) / input.newKeys;
  check(fresh === distinct && size() === fresh, 'the number of new keys');
  return metrics;
}

function adder(options?: ConstructorParameters<typeof DedupStore>[0]): KeySet {
  const store = new DedupStore(options);
  return { feed: (batch) => countOnes(store.addMany(batch)), size: () => store.size };
}

export const addMany = (input: BatchesInput): Promise<Sample> => measure(input, adder);

export async function addManyWithHashOption(input: BatchesInput): Promise<Sample> {
  const { h64Raw } = await xxhash();
  return measure(input, () => adder({ hash: (bytes) => h64Raw(bytes) }));
}

export const addManyDigests = (input: BatchesInput): Promise<Sample> => measure(input, () => adder({ digest: true }));

/** V8 copies a substring this short, which is its fastest way to make a string. A longer one would pin its parent. */
const MAX_COPIED_SUBSTRING = 12;

export const set = (input: BatchesInput): Promise<Sample> =>
  measure(input, () => {
    const seen = new Set<string>();
    const feed = ({ data, offsets }: PackedKeys): number => {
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
