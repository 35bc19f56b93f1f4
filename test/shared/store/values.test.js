// What goes in comes out: keys of every kind and size, alone and in batches.
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { numbered, runs, valueFor } from '../../support/data.js';
import { MIB, open, withCode } from '../../support/stores.js';

const anyString = fc
  .array(fc.oneof(fc.nat(0xffff), fc.constantFrom(0xd800, 0xdc00, 0xfeff, 0xfffd, 0, 97)))
  .map((units) => String.fromCharCode(...units));

function packed(keys, Offsets = Uint32Array) {
  const parts = [Buffer.from('before'), ...keys.map((key) => Buffer.from(key))];
  let end = 0;
  const offsets = Offsets.from(parts, (part) => {
    end += part.length;
    return end;
  });
  return { data: Buffer.concat([...parts, Buffer.from('after')]), offsets };
}

test('a string and its UTF-8 bytes are the same key', () => {
  const store = open();
  const handle = store.intern('naïve 🍐');
  const bytes = new TextEncoder().encode('naïve 🍐');
  expect(store.intern(bytes)).toBe(handle);
  expect(store.intern(runInNewContext('Uint8Array').from(bytes))).toBe(handle);
  expect([store.bytes(handle), Uint8Array.from(store.view(handle))]).toEqual([bytes, bytes]);
  expect(store.byteLength(handle)).toBe(bytes.length);
  expect(store.size).toBe(1);
});

test('any string comes back identical, and shares its handle only with an equal one', () => {
  const store = open();
  const property = fc.property(fc.array(anyString), fc.nat(3), (strings, padding) => {
    const keys = ['', '\ufeffa', ...strings].map((string) => string + 'é-'.repeat(padding ** 4));
    const handles = keys.map((key) => store.intern(key));
    expect(handles.map((handle) => store.text(handle))).toEqual(keys);
    expect(keys.map((key) => store.string(key))).toEqual(keys);
    expect([...store.internMany(keys)]).toEqual(handles);
    expect(new Set(handles).size).toBe(new Set(keys).size);
  });
  fc.assert(property, runs(300));
});

test('bytes is a copy, and view is the shared memory', () => {
  const store = open();
  const handle = store.intern('abc');
  store.bytes(handle).fill(0);
  expect(store.text(handle)).toBe('abc');
  expect(store.view(handle).buffer).toBeInstanceOf(SharedArrayBuffer);
  expect(store.intern(store.view(handle))).toBe(handle);
});

describe.each([
  ['the default store', {}],
  ['a small store', { maxBytes: 64 * MIB }],
  ['a store with deadlines and a constant hash', { ttlMs: 1e9, hash: () => 1 }],
])('%s', (_, options) => {
  test('keeps values of every size class apart, though they differ only in their last byte', () => {
    const store = open(options);
    const sizes = [...Array(300).keys()].slice(1);
    for (let size = 300; size < 1.5 * MIB; size = Math.ceil(size * 1.19)) sizes.push(size);
    const values = sizes.flatMap((size) => [0, 1].map((last) => Buffer.alloc(size, 7).fill(last, size - 1)));
    const handles = values.map((value) => store.intern(value));
    expect(values.filter((value, i) => !value.equals(store.bytes(handles[i])))).toEqual([]);
    expect([...store.internMany(packed(values))]).toEqual(handles);
    expect([...store.internMany(values.map(String))]).toEqual(handles);
    expect(store.size).toBe(values.length);
    store.verify();
  });

  test.each([
    ['a list', (keys) => keys],
    ['Uint32Array offsets', packed],
    ['Int32Array offsets', (keys) => packed(keys, Int32Array)],
  ])('takes a batch as %s, where the first of equal keys wins', (_, form) => {
    const store = open(options);
    const keys = ['', ...numbered(2500).map((_, i) => `k${(i * i) % 1009}`), '', 'k1'];
    expect([...store.addMany(form(keys))]).toEqual(keys.map((key, i) => Number(keys.indexOf(key) === i)));
    expect(Array.from(store.internMany(form(keys)), (handle) => store.text(handle))).toEqual(keys);
    expect(store.addMany(form([]))).toEqual(new Uint8Array(0));
    store.verify();
  });
});

test('a key of 64 MiB is stored, and a longer one is refused with nothing added', () => {
  const store = open();
  const tooLarge = valueFor(1, 64 * MIB + 1);
  const largest = tooLarge.subarray(0, -1);
  expect(largest.equals(store.view(store.intern(largest)))).toBe(true);
  for (const key of [tooLarge, 'x'.repeat(64 * MIB + 1), 'é'.repeat(32 * MIB + 1)]) {
    expect(() => store.add(key)).toThrow(withCode('KEY_TOO_LARGE'));
    expect(() => store.addMany(['first', key])).toThrow(withCode('KEY_TOO_LARGE'));
  }
  const batch = { data: tooLarge, offsets: Uint32Array.of(0, tooLarge.length) };
  expect(() => store.internMany(batch)).toThrow(withCode('KEY_TOO_LARGE'));
  expect(store.size).toBe(1);
});

test('keys gives each value once', () => {
  const store = open();
  const keys = [...numbered(50_000), '', 'x'.repeat(100_000)];
  store.addMany(keys.slice(0, 30_000));
  store.internMany(keys.slice(20_000));
  store.release(store.intern('gone'));
  expect(Array.from(store.keys(), (key) => String(Buffer.from(key))).sort()).toEqual(keys.sort());
});

test('the table grows from a small start, and expectedKeys makes it start larger', () => {
  const [plain, hinted] = [open(), open({ expectedKeys: 1_000_000 })];
  for (const store of [plain, hinted]) store.addMany(numbered(5000));
  expect(plain.stats().tableBytes).toBeLessThanOrEqual(2 * MIB);
  expect(hinted.stats().tableBytes).toBeGreaterThan(8_000_000);
  plain.addMany(numbered(500_000));
  expect(plain.stats().tableBytes).toBeGreaterThan(4_000_000);
  expect(plain.size).toBe(500_000);
});

test('a digest store answers add, has and delete in 16 bytes a key, and keeps no values', () => {
  const store = open({ digest: true });
  const keys = [...numbered(1000, 'x'.repeat(500)), '', 'y'.repeat(200_000)];
  expect(store.addMany(keys).every((flag) => flag === 1)).toBe(true);
  expect(keys.every((key) => store.has(key) && !store.add(Buffer.from(key)))).toBe(true);
  expect(store.stats().bytesInMemory).toBe(16 * keys.length);
  expect([store.delete(''), store.has(''), store.has('other')]).toEqual([true, false, false]);
  for (const method of ['intern', 'find', 'ref', 'string', 'keys']) {
    expect(() => store[method]('a')).toThrow(withCode('DIGEST_ONLY'));
  }
  store.verify();
});
