// Keys arrive as bytes, a batch at a time, on one thread. The input is a workload, or a count of new 12-byte keys.
import { DedupStore, type StoreOptions } from 'dedupstore';
import xxhash from 'xxhash-wasm';
import type { Sample } from '../harness/results.js';
import type { Workload } from '../workloads/files.js';
import {
  check,
  countOnes,
  forEachString,
  loadedSource,
  loadKeys,
  newKeySource,
  type PackedKeys,
  settledRss,
  timeBatches,
} from './support.js';

export type BatchesInput = { workload: Workload } | { newKeys: number };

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

function adder(options?: StoreOptions): KeySet {
  const store = new DedupStore(options);
  return { feed: (batch) => countOnes(store.addMany(batch)), size: () => store.size };
}

export const addMany = (input: BatchesInput): Promise<Sample> => measure(input, adder);

export async function addManyWithHashOption(input: BatchesInput): Promise<Sample> {
  const { h64Raw } = await xxhash();
  return measure(input, () => adder({ hash: (bytes) => h64Raw(bytes) }));
}

export const addManyDigests = (input: BatchesInput): Promise<Sample> => measure(input, () => adder({ digest: true }));

export const set = (input: BatchesInput): Promise<Sample> =>
  measure(input, () => {
    const seen = new Set<string>();
    const add = (key: string): unknown => seen.add(key);
    const feed = (batch: PackedKeys): number => {
      const sizeBefore = seen.size;
      forEachString(batch, add);
      return seen.size - sizeBefore;
    };
    return { feed, size: () => seen.size };
  });
