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
