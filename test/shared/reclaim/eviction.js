// What the quick and the slow tests of eviction share.
import { expect } from 'vitest';
import { range, scramble, sum, valueFor } from '../../support/data.js';
import { keysThatFit, open } from '../../support/stores.js';
import { race } from '../../support/threads.js';

export const sized = (sizeBytes) => (id) => valueFor(id, sizeBytes);

/** From 4 bytes to `2 ** bits`, with as many keys in each power of two. */
export const mixed = (bits) => (id) => valueFor(id, 4 + (scramble(id) % 2 ** (1 + (scramble(~id) % bits))));

/** Adds the keys from `first` on, `laps` times as many as `fit`. Each must be new, and stay while in the newest half. */
export function expectNewestHalfStays(store, keyOf, { fit, laps, first = 0 }) {
  const [half, batchKeys] = [fit >> 1, Math.ceil(fit / 50)];
  const newest = [];
  let next = first;
  for (let round = 0; next < first + laps * fit; round++) {
    const keys = range(next, next + batchKeys).map(keyOf);
    next += batchKeys;
    expect(sum(round % 8 ? store.addMany(keys) : keys.map((key) => store.add(key)))).toBe(batchKeys);
    newest.push(keys);
    const excess = newest.length * batchKeys - half;
    // A key that goes stays away, so it is enough to look at each as it is about to leave the newest half.
    if (excess >= 0) expect(store.hasMany(newest.shift().slice(excess)).indexOf(0), `after ${next} of ${fit}`).toBe(-1);
  }
  expect(store.hasMany(newest.flat().slice(-half)).indexOf(0)).toBe(-1);
  return next;
}

export function expectEndless(options, keyOf, laps) {
  const fit = keysThatFit(options, keyOf);
  const store = open({ ...options, evict: true });
  const added = expectNewestHalfStays(store, keyOf, { fit, laps });
  expect([store.has(keyOf(0)), store.add(keyOf(0))]).toEqual([false, true]);
  store.verify();
  return expect.poll(() => store.stats().itemsEvicted + store.size).toBe(added + 1);
}

export async function expectEndlessInThreads(options, { threads, sizeBytes, laps }) {
  const fit = keysThatFit(options, sized(sizeBytes));
  const store = open({ ...options, evict: true });
  const next = new Int32Array(new SharedArrayBuffer(4));
  const input = { next, count: laps * fit, sizeBytes, safeKeys: fit >> 1, batchKeys: Math.ceil(fit / 500) };
  await race(store, new URL('../threads/tasks.js', import.meta.url), 'addPastCapacity', Array(threads).fill(input));
  expect(store.stats().itemsEvicted).toBeGreaterThan((laps - 1) * fit);
  store.verify();
}
