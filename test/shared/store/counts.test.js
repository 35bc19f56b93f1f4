// `counts`, `count`, `top` and `entries`.
import { expect, test } from 'vitest';
import { numbered, range, SEED, sum, valueFor } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { keysThatFit, load, MIB, open, storeWith, withCode } from '../../support/stores.js';
import { race } from '../../support/threads.js';
import { waitUntil } from '../../support/wait.js';
import { keyOf } from '../threads/tasks.js';

const TASKS = new URL('../threads/tasks.js', import.meta.url);
const fourThreads = (input) => range(0, 4).map((i) => ({ seed: SEED * 4 + i, ...input }));
const text = (bytes) => String(Buffer.from(bytes));
const countsOf = (store) => Object.fromEntries(Array.from(store.entries(), ([key, count]) => [text(key), count]));

/** Adds a new key as if `count` times. Its counter lies just before it, and holds the adds after the first. */
function addAsIf(store, key, count) {
  const known = 777;
  store.addMany(Array(known + 1).fill(key));
  const handle = store.intern(key);
  const { buffer, byteOffset } = store.view(handle);
  const before = new BigUint64Array(buffer, byteOffset - (byteOffset % 8) - 32, 4);
  before[before.findLastIndex((word) => BigInt.asUintN(53, word) === BigInt(known))] += BigInt(count - 1 - known);
  store.release(handle);
  expect(store.count(key)).toBe(count);
}

test.each([
  ['whole keys', {}],
  ['digests with a deadline and an age', { digest: true, ttlMs: 3_600_000, evict: true }],
])('threads count %s exactly, while the table grows', async (_, options) => {
  const store = open({ counts: true, ...options });
  const ids = 20_000;
  const results = await race(store, TASKS, 'countSkewed', fourThreads({ ids, adds: 50_000 }));
  const total = (name, id) => sum(results.map((result) => result[name][id]));
  const isWrong = (id) =>
    store.count(keyOf(id)) !== total('added', id) || total('won', id) !== Math.sign(total('added', id));
  expect(range(0, ids).filter(isWrong)).toEqual([]);
  expect(store.count(keyOf(0))).toBeGreaterThan(20_000);
  store.verify();
});

test.each([2 ** 32, 2 ** 53 - 200_000])('a count stays exact past %i, over a save and a load', async (bound) => {
  const store = open({ counts: true });
  addAsIf(store, keyOf(0), bound - 1000);
  const results = await race(store, TASKS, 'countSkewed', fourThreads({ ids: 1, adds: 20_000 }).slice(2));
  const count = bound - 1000 + sum(results.map(({ added }) => added[0]));
  const path = temporaryFile();
  await store.save(path);
  for (const each of [store, await load(path)]) {
    expect([each.count(keyOf(0)), each.top(1)[0].count, countsOf(each)[keyOf(0)]]).toEqual([count, count, count]);
  }
});

test('a count stops at 2^53, and starts again with the key', async () => {
  const store = open({ counts: true });
  addAsIf(store, 'a', 2 ** 53 - 2);
  const counts = range(0, 3).map(() => store.add('a') || store.count('a'));
  expect(counts).toEqual([2 ** 53 - 1, 2 ** 53, 2 ** 53]);
  store.addMany(Array(5000).fill('a'));
  const path = temporaryFile();
  await store.save(path);
  expect((await load(path)).top(5)).toEqual([{ key: new Uint8Array([97]), count: 2 ** 53 }]);
  expect([store.delete('a'), store.count('a'), store.add('a'), store.count('a')]).toEqual([true, 0, true, 1]);
  store.verify();
});

test('a count starts from 1 in each of thousands of lives of a held value', () => {
  const store = open({ counts: true });
  store.intern('a');
  const live = (life) => {
    store.addMany(Array(1 + (life % 3)).fill('a'));
    const count = store.count('a');
    store.delete('a');
    return count;
  };
  expect(range(0, 5000).filter((life) => live(life) !== 1 + (life % 3))).toEqual([]);
});

test('a count ends when its key expires', async () => {
  const store = storeWith(['a', 'a', 'a'], { counts: true, ttlMs: 20 });
  store.intern('a');
  await waitUntil('the key expires', () => !store.has('a'));
  expect([store.count('a'), store.top(1), countsOf(store)]).toEqual([0, [], {}]);
  store.add('a');
  expect(store.count('a')).toBeLessThanOrEqual(1);
});

test('a batch that a full store refuses counts nothing', () => {
  const options = { counts: true, maxBytes: 8 * MIB };
  const bytesOf = (id) => valueFor(id, 1000);
  const fit = keysThatFit(options, bytesOf);
  const store = storeWith(['a'], options);
  expect(() => store.addMany(['a', 'a', ...range(0, fit + 100).map(bytesOf)])).toThrow(withCode('FULL'));
  expect(countsOf(store)).toEqual({ a: 1 });
});

test('top and entries see every key of a table of many segments, and keys larger than the window', () => {
  const keys = [...numbered(60_000), 'x'.repeat(MIB), ''];
  const store = storeWith(keys, { counts: true });
  const hot = [...range(1, 99).map((i) => keys[i * 601]), ...keys.slice(-2)];
  for (const [i, key] of hot.entries()) store.addMany(Array(key.length === MIB ? 2 : i + 3).fill(key));
  const expected = hot.map((key) => [key, store.count(key)]).sort((a, b) => b[1] - a[1]);
  expect(expected.at(-1)[1]).toBe(3);
  expect(store.top(100).map(({ key, count }) => [text(key), count])).toEqual(expected);
  expect([store.top(0).length, store.top(Infinity).length]).toEqual([0, keys.length]);
  expect(sum(Array.from(store.entries(), ([, count]) => count - 1))).toBe(sum(expected.map(([, count]) => count - 1)));
});

test('load takes counts from the snapshot, unless it is told otherwise', async () => {
  const [counted, plain] = [temporaryFile(), temporaryFile()];
  await storeWith(['a', 'b', 'a'], { counts: true }).save(counted);
  await storeWith(['a', 'b', 'a']).save(plain);
  const loaded = await load(counted);
  loaded.add('a');
  expect(countsOf(loaded)).toEqual({ a: 3, b: 1 });
  expect(countsOf(await load(plain, { counts: true }))).toEqual({ a: 1, b: 1 });
  const uncounted = await load(counted, { counts: false });
  expect(() => uncounted.count('a')).toThrow(withCode('NO_COUNTS'));
  expect([...uncounted.hasMany(['a', 'b', 'c'])]).toEqual([1, 1, 0]);
});

test('a digest store saves its counts, and has no keys to list', async () => {
  const path = temporaryFile();
  await storeWith(['a', 'b', 'a'], { counts: true, digest: true }).save(path);
  const store = await load(path);
  expect(['a', 'b', 'c'].map((key) => store.count(key))).toEqual([2, 1, 0]);
  for (const call of [() => store.top(1), () => store.entries()]) expect(call).toThrow(withCode('DIGEST_ONLY'));
});

test('a store that does not count says so, and top checks its argument', () => {
  const [plain, store] = [open(), open({ counts: true })];
  for (const call of [() => plain.count('a'), () => plain.top(1), () => plain.entries()]) {
    expect(call).toThrow(withCode('NO_COUNTS'));
  }
  for (const n of [undefined, null, '3', 3n]) expect(() => store.top(n)).toThrow(TypeError);
  for (const n of [-1, 1.5, NaN]) expect(() => store.top(n)).toThrow(RangeError);
});
