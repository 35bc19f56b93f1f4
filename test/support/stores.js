// Stores that are closed when the test ends, and what tests often do with them.
import { DedupStore } from 'dedupstore';
import { expect, onTestFinished } from 'vitest';

export const MIB = 2 ** 20;

export function closedAfterTest(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

export const open = (options) => closedAfterTest(new DedupStore(options));

export const load = async (path, options) => closedAfterTest(await DedupStore.load(path, options));

export function storeWith(keys, options) {
  const store = open(options);
  store.addMany(keys);
  return store;
}

export const withCode = (code) => expect.objectContaining({ name: 'DedupError', code: `ERR_DEDUP_${code}` });

/** How many of the keys `keyOf(0)`, `keyOf(1)` and so on a store takes before it is full. */
export function keysThatFit(options, keyOf) {
  const store = new DedupStore(options);
  let count = 0;
  try {
    while (store.add(keyOf(count))) count++;
    throw new Error(`key ${count} is a repeat`);
  } catch (error) {
    if (error.code !== 'ERR_DEDUP_FULL') throw error;
    return count;
  } finally {
    store.close();
  }
}
