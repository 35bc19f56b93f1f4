// Stores past 4 GiB. large.slow.js has other sizes, and fills some.
import { describe, expect, test } from 'vitest';
import { range } from '../../support/data.js';
import { open, storeWith, withCode } from '../../support/stores.js';
import { GIB, KEYS, testStoreOf, text } from './memories.js';

describe('a store of 16 GiB', () => testStoreOf(16));

test.each([8, 16])('the handles of a store of %i GiB work in every call', (gib) => {
  const store = open({ maxBytes: gib * GIB });
  const handles = store.internMany(KEYS);
  expect(Math.max(...handles)).toBeGreaterThan((gib / 4 - 1) * 2 ** 30);
  const isWrong = (key, i) => store.find(key) !== handles[i] || store.text(handles[i]) !== key;
  expect(KEYS.findIndex(isWrong)).toBe(-1);
  expect(KEYS.slice(3, 50).map((key) => store.ref(key).handle)).toEqual([...handles.subarray(3, 50)]);
  const { indices, data } = store.dictionary([...handles.subarray(3), 0, ...handles.subarray(3)]);
  expect([...indices]).toEqual([...range(0, 2000), -1, ...range(0, 2000)]);
  expect(text(data)).toBe(KEYS.slice(3).join(''));
  store.releaseMany([0, ...handles]);
  for (const bad of [handles.at(-1), 2 ** 30, 2 ** 32 - 1]) {
    expect(() => store.releaseMany([...handles, bad])).toThrow(withCode('INVALID_HANDLE'));
  }
  store.releaseMany(handles);
  expect(store.size).toBe(47);
  store.verify();
});

test('a store above 16 GiB gives no handles, and says so', () => {
  const store = storeWith(['a'], { maxBytes: 16 * GIB + 1 });
  for (const method of ['intern', 'find', 'ref']) expect(() => store[method]('a')).toThrow(withCode('ADD_ONLY'));
  expect(() => store.internMany(['a'])).toThrow(withCode('ADD_ONLY'));
  expect([store.string('a'), Array.from(store.keys(), text)]).toEqual(['a', ['a']]);
});
