// Single calls remember the entries of strings that come often. No answer may show it.
import { expect, test } from 'vitest';
import { seededRandom } from '../../support/data.js';
import { open } from '../../support/stores.js';

const CALLS = 150_000;
const stringsOf = (count) => Array.from({ length: count }, (_, i) => ['', 'é', '\ud800', '\udc00'][i % 4] + (i >> 2));

test.each([
  [{}, 40],
  [{ counts: true }, 40],
  [{ checked: true }, 3000],
  [{ ttlMs: 1e7, evict: true }, 6000],
])('calls on the same strings follow deletes, sweeps and flushes, with %j and %i strings', async (options, count) => {
  const store = open(options);
  const random = seededRandom();
  const strings = stringsOf(count);
  const added = new Map();
  const wrong = [];
  const check = (call, got, right) => got === right || wrong.push({ call, got, right });
  for (let call = 1; call <= CALLS; call++) {
    const key = strings[random(count)];
    const choice = random(8);
    if (choice < 3) {
      check(call, store.add(key), !added.has(key));
      added.set(key, (added.get(key) ?? 0) + 1);
    } else if (choice < 5) {
      check(call, store.delete(key), added.delete(key));
    } else if (choice < 7) {
      const handle = store.intern(key);
      check(call, store.text(handle), key);
      store.release(handle);
    } else if (options.counts) {
      check(call, store.count(key), added.get(key) ?? 0);
    } else {
      check(call, store.has(key), added.has(key));
    }
    if (call % 7001 === 0) await store.collect();
    if (call % 40_001 !== 0) continue;
    store.flush();
    added.clear();
  }
  expect(wrong.slice(0, 3)).toEqual([]);
  expect(store.size).toBe(added.size);
  store.verify();
});
