// Past what a Set holds, past the addresses that fit in 31 bits, and past one memory.
import { describe, expect, test } from 'vitest';
import { range, valueFor } from '../../support/data.js';
import { MIB, open, withCode } from '../../support/stores.js';
import { testStoreOf } from './memories.js';

const BATCH_KEYS = 100_000;
const offsets = new Uint32Array(BATCH_KEYS + 1).map((_, i) => i * 4);
const batchFrom = (first) => ({
  data: new Uint8Array(new Uint32Array(BATCH_KEYS).map((_, i) => first + i).buffer),
  offsets,
});

test('17M keys round-trip', () => {
  const store = open();
  const firsts = Array.from({ length: 170 }, (_, i) => i * BATCH_KEYS);
  const handles = firsts.map((first) => store.internMany(batchFrom(first)));
  expect(store.size).toBe(17_000_000);
  for (const [index, first] of firsts.entries()) {
    expect(store.addMany(batchFrom(first)).includes(0)).toBe(false);
    expect(store.addMany(batchFrom(first)).includes(1)).toBe(false);
    const isWrong = (handle, i) => new Uint32Array(store.bytes(handle).buffer)[0] !== first + i;
    expect(handles[index].findIndex(isWrong)).toBe(-1);
  }
  expect(store.size).toBe(17_000_000);
  store.verify();
});

test('values round-trip past 2 GiB, up to the end of the memory', async () => {
  const store = open();
  const large = [];
  const small = new Map();
  const fill = () => {
    for (let id = 0; ; id++) {
      large.push(store.intern(valueFor(id, 16 * MIB)));
      const keys = Array.from({ length: 2000 }, (_, i) => `é\ud800 ${id} ${i}`.padEnd(i % 50 ? 0 : 70_000 % (i + 1)));
      for (const [i, handle] of store.internMany(keys).entries()) small.set(keys[i], handle);
    }
  };
  expect(fill).toThrow(withCode('FULL'));
  expect(store.view(large.at(-1)).byteOffset).toBeGreaterThan(3.5 * 2 ** 30);
  expect(large.findIndex((handle, id) => !valueFor(id, 16 * MIB).equals(store.bytes(handle)))).toBe(-1);
  expect(store.find(valueFor(large.length - 1, 16 * MIB))).toBe(large.at(-1));
  expect([...small].filter(([key, handle]) => store.text(handle) !== key || store.intern(key) !== handle)).toEqual([]);
  store.verify();
  store.releaseMany([...large, large.at(-1)]);
  await store.collect();
  expect([...store.keys()].length).toBe(small.size);
  store.releaseMany([...small.values(), ...small.values()]);
  await store.collect();
  expect(store.stats()).toMatchObject({ bytesInMemory: 0 });
  store.verify();
});

test('5 GB of values come back by handle', async () => {
  const store = open({ maxBytes: 8 * 1024 * MIB });
  const sizeOf = (id) => (id % 4 ? 4 + (id % 500) : 200_000);
  const ids = range(0, 100_000);
  const handles = ids.map((id) => store.intern(valueFor(id, sizeOf(id))));
  expect(store.stats().bytesInMemory).toBeGreaterThan(5e9);
  expect(ids.findIndex((id) => !valueFor(id, sizeOf(id)).equals(store.view(handles[id])))).toBe(-1);
  store.verify();
  store.releaseMany(handles);
  await store.collect();
  expect(store.stats()).toMatchObject({ bytesInMemory: 0 });
});

test('a store of two memories evicts in both, and keeps the newest half', () => {
  const maxBytes = (4096 + 64) * MIB;
  const store = open({ maxBytes, evict: true });
  const value = Buffer.alloc(256 * 1024);
  const keyOf = (id) => value.fill(`${id} `, 0, 16);
  const fit = maxBytes / value.length;
  const count = 1.25 * fit;
  expect(range(0, count).findIndex((id) => !store.add(keyOf(id)))).toBe(-1);
  expect(range(count - fit / 2, count).findIndex((id) => !store.has(keyOf(id)))).toBe(-1);
  expect(range(0, 100).findIndex((id) => store.has(keyOf(id)))).toBe(-1);
  expect(store.stats().itemsEvicted).toBeGreaterThan(fit / 4);
  store.verify();
  store.flush();
  return store.collect();
});

describe.each([8, 64])('a store of %i GiB', (gib) => testStoreOf(gib));
