// `evict`. What "fits" is what a store with the same options, but no eviction, takes before it is full.
import { DedupPool } from 'dedupstore';
import { expect, test } from 'vitest';
import { range, sum } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';
import { closedAfterTest, keysThatFit, MIB, open, withCode } from '../../support/stores.js';
import { expectEndless, expectEndlessInThreads, expectNewestHalfStays, mixed, sized } from './eviction.js';

const SMALL = { maxBytes: 8 * MIB };
const HOUR_MS = 3_600_000;
const keyOf = sized(400);
const fit = keysThatFit(SMALL, keyOf);

function overflowed(options) {
  const store = open({ ...SMALL, evict: true, ...options });
  return { store, added: expectNewestHalfStays(store, keyOf, { fit, laps: 2 }) };
}

test.each([
  ['keys of 100,000 bytes', {}, sized(100_000)],
  ['keys of mixed sizes', {}, mixed(14)],
  ['a time to live and counts', { ttlMs: HOUR_MS, counts: true }, keyOf],
])('with %s, a full store goes on and keeps the newest half', (_, options, keyOf) =>
  expectEndless({ ...SMALL, ...options }, keyOf, 3),
);

test('threads go on in a full store, and it keeps the newest half', () =>
  expectEndlessInThreads(SMALL, { threads: 4, sizeBytes: 400, laps: 5 }));

test('a repeat does not make a key younger, and a forgotten key counts from 1', () => {
  const store = open({ ...SMALL, evict: true, counts: true });
  const wins = range(0, 3 * fit).filter((id) => store.add(keyOf(id)) && store.add('hot'));
  expect(wins.length).toBeGreaterThan(2);
  expect(store.count('hot')).toBe(3 * fit - wins.at(-1));
});

test('held values stay, added or not, and a key goes once it is released', () => {
  const store = open({ ...SMALL, evict: true });
  const held = range(1e6, 1e6 + 2000).map(keyOf);
  const handles = store.internMany(held);
  store.addMany(held.slice(1000));
  const next = expectNewestHalfStays(store, keyOf, { fit: fit - 2000, laps: 3 });
  expect(held.findIndex((key, i) => !key.equals(store.view(handles[i])) || store.has(key) !== i >= 1000)).toBe(-1);
  store.releaseMany(handles);
  expectNewestHalfStays(store, keyOf, { fit, laps: 2, first: next });
  expect(sum(store.hasMany(held))).toBe(0);
  store.verify();
});

test('intern evicts added keys, and fails only when held values fill the store', () => {
  const { store } = overflowed();
  const handles = [];
  expect(() => range(1e6, 1e6 + 2 * fit).map((id) => handles.push(store.intern(keyOf(id))))).toThrow(withCode('FULL'));
  expect(handles.length).toBeGreaterThan(0.7 * fit);
  store.releaseMany(handles);
  expectNewestHalfStays(store, keyOf, { fit, laps: 2, first: 2e6 });
});

test('a key that can never fit is refused, and costs no key of the newest half', () => {
  const { store, added } = overflowed();
  expect(() => store.add(new Uint8Array(9 * MIB))).toThrow(withCode('FULL'));
  expect(store.hasMany(range(added - (fit >> 1), added).map(keyOf)).indexOf(0)).toBe(-1);
});

test('one batch may be larger than the store', () => {
  const store = open({ ...SMALL, evict: true });
  const keys = range(0, 3 * fit).map(keyOf);
  expect(sum(store.addMany(keys))).toBe(keys.length);
  expect(store.hasMany(keys.slice(-(fit >> 1))).indexOf(0)).toBe(-1);
});

test('the pool and the command drop near repeats in an input of any length, and pass far ones again', async () => {
  const lineOf = (id) => `${String(id).padStart(400, '.')}\n`;
  const ids = range(0, 3 * fit);
  const path = temporaryFile(
    'in',
    [...ids.flatMap((id) => [id, Math.max(0, id - (fit >> 2))]), 0].map(lineOf).join(''),
  );
  const expected = [...ids, 0].map(lineOf).join('');
  const store = open({ ...SMALL, evict: true });
  const pool = closedAfterTest(new DedupPool(store, { threads: 2 }));
  expect(String(Buffer.concat(await pool.dedupe(path).toArray())) === expected).toBe(true);
  store.verify();
  const { status, stdout, stderr } = await dedupstore(['--evict', '--max-memory', '8M', '-j', '2', path]);
  expect({ status, stderr, isRight: stdout === expected }).toEqual({ status: 0, stderr: '', isRight: true });
});
