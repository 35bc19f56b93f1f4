// `hasMany`, `deleteMany` and `dictionary`, and batches of keys that were made to collide.
import {
  Dictionary,
  Int32,
  makeData,
  makeVector,
  Table,
  tableFromIPC,
  tableToIPC,
  Utf8,
  vectorFromArray,
} from 'apache-arrow';
import { expect, test } from 'vitest';
import { numbered, range, SEED, seededRandom, sum, valueFor } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { sameHashKeys } from '../../support/same-hash.js';
import { keysThatFit, load, MIB, open, storeWith, withCode } from '../../support/stores.js';
import { race } from '../../support/threads.js';

/** A slice of an Arrow column, so that the offsets do not start at 0. */
function packed(strings) {
  const [{ values, valueOffsets }] = vectorFromArray(['before', ...strings], new Utf8()).data;
  return { data: values, offsets: valueOffsets.subarray(1, strings.length + 2) };
}

test.each([
  ['strings', (keys) => keys, {}],
  ['bytes', (keys) => keys.map((key) => Buffer.from(key)), {}],
  ['bytes with offsets', packed, {}],
  ['digests', packed, { digest: true }],
  ['a custom hash', packed, { hash: (bytes) => bytes.reduce((hash, byte) => (hash * 31 + byte) >>> 0, 0) }],
])('deleteMany undoes an addMany of %s, and leaves the keys from before', (_, form, options) => {
  const keys = ['', 'é', 'x'.repeat(200_000), ...numbered(12_000), 'é', 'key-3'];
  const isOld = (key) => key.endsWith('3');
  const store = storeWith(keys.filter(isOld), options);
  const batch = form(keys);
  const fresh = store.addMany(batch);
  expect(store.hasMany(batch).includes(0)).toBe(false);
  expect(store.deleteMany(batch, fresh)).toBe(10_803);
  expect(store.hasMany(batch).findIndex((found, i) => found !== Number(isOld(keys[i])))).toBe(-1);
  expect(store.deleteMany(batch, fresh)).toBe(0);
  expect(Buffer.compare(store.addMany(batch), fresh)).toBe(0);
  expect([store.deleteMany(batch), store.size]).toEqual([12_003, 0]);
  store.verify();
});

test('deleteMany refuses a bad batch whole', () => {
  const store = storeWith(['a', 'b']);
  expect(() => store.deleteMany(['a', 'b'], new Uint8Array(1))).toThrow(RangeError);
  expect(() => store.deleteMany(['a', 'b'], [1, 1])).toThrow(TypeError);
  expect(() => store.deleteMany(['a', 7])).toThrow(TypeError);
  expect(() => store.deleteMany('ab')).toThrow(TypeError);
  expect(() => store.deleteMany(['a', new Uint8Array(64 * MIB + 1)])).toThrow(withCode('KEY_TOO_LARGE'));
  expect([store.deleteMany([]), store.hasMany([]).length, store.size]).toEqual([0, 0, 2]);
});

test('hasMany and deleteMany work in a full store, and make room', () => {
  const bytesOf = (id) => valueFor(id, 1000);
  const fit = keysThatFit({ maxBytes: 8 * MIB }, bytesOf);
  const store = open({ maxBytes: 8 * MIB });
  const keys = range(0, 2 * fit).map(bytesOf);
  expect(() => keys.map((key) => store.add(key))).toThrow(withCode('FULL'));
  const { size } = store;
  expect([sum(store.hasMany(keys)), store.deleteMany(keys)]).toEqual([size, size]);
  expect(sum(store.addMany(keys.slice(-1000)))).toBe(1000);
});

test("threads that undo their batches leave each other's keys alone", async () => {
  const store = open({ counts: true });
  const inputs = range(0, 4).map((i) => ({ seed: SEED * 4 + i, ids: 300, rounds: 500 }));
  const kept = await race(store, new URL('../threads/tasks.js', import.meta.url), 'addAndUndo', inputs);
  expect(store.size).toBe(sum(kept));
  store.verify();
});

test('a dictionary is the one that Arrow builds, and Arrow reads it back', () => {
  const random = seededRandom();
  const values = ['', 'Kyōto', '🙂'.repeat(9), 'x'.repeat(100_000), ...numbered(3000)];
  const rows = range(0, 10_000).map(() => (random(10) ? values[random(2 ** random(13)) % values.length] : null));
  const store = open();
  const handles = Uint32Array.from(rows, (row) => (row === null ? 0 : store.intern(row)));
  const { indices, data, offsets } = store.dictionary(handles);

  const type = new Dictionary(new Utf8(), new Int32());
  const [theirs] = vectorFromArray(rows, type).data;
  expect([...indices]).toEqual(rows.map((row, i) => (row === null ? -1 : theirs.values[i])));
  const words = makeData({ type: new Utf8(), length: offsets.length - 1, valueOffsets: offsets, data });
  const dictionary = makeVector(words);
  expect([...dictionary]).toEqual([...theirs.dictionary]);

  store.releaseMany(handles);
  expect(store.size).toBe(0);
  const { nullBitmap, length } = theirs;
  const column = makeVector(makeData({ type, length, nullBitmap, data: indices, dictionary }));
  expect([...tableFromIPC(tableToIPC(new Table({ column }))).getChild('column')]).toEqual(rows);
});

test('a dictionary may be empty, takes no reference, and refuses a handle that is not held', () => {
  const store = open();
  const empty = { data: new Uint8Array(0), offsets: Int32Array.of(0) };
  expect(store.dictionary([])).toEqual({ indices: new Int32Array(0), ...empty });
  expect(store.dictionary([0, 0])).toEqual({ indices: Int32Array.of(-1, -1), ...empty });
  const handle = store.intern('a');
  expect(store.dictionary([handle, 0, handle]).indices).toEqual(Int32Array.of(0, -1, 0));
  for (const bad of [handle + 1, -1, 0.5, NaN, null, undefined, `${handle}`, 2 ** 32 + handle, 2 ** 32]) {
    expect(() => store.dictionary([handle, bad]), String(bad)).toThrow();
    expect(() => store.releaseMany([handle, 0, bad]), String(bad)).toThrow();
  }
  store.releaseMany([0, handle, 0]);
  expect(() => store.dictionary([handle])).toThrow(withCode('INVALID_HANDLE'));
  expect(() => open({ digest: true }).dictionary([])).toThrow(withCode('DIGEST_ONLY'));
});

test.each([{}, { digest: true }])(
  'keys with one XXH64 value are all new, with %j, also after a load',
  async (options) => {
    const keys = sameHashKeys(4000);
    const store = open(options);
    expect(sum(store.addMany(keys.slice(0, 2000)))).toBe(2000);
    expect(store.stats().collisions).toBe(0);
    const path = temporaryFile();
    await store.save(path);
    expect([...(await load(path)).addMany(keys)]).toEqual(keys.map((_, i) => Number(i >= 2000)));
  },
);
