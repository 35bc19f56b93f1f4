// `ttlMs` and `keepAliveMs`, on a clock that the tests move. Nothing is swept unless a test says so.
import { expect, test, vi } from 'vitest';
import { numbered } from '../../support/data.js';
import { open, withCode } from '../../support/stores.js';

const HOUR = 3_600_000;
let nowMs = 5000;

// Before the package is imported, because it keeps the function. A sweeper would read the real one, so none may start.
const time = vi.hoisted(() => {
  const time = { read: () => 0 };
  process.uptime = () => time.read() / 1000;
  return time;
});
time.read = () => nowMs;
vi.stubGlobal('performance', { now: () => nowMs });
vi.spyOn(globalThis, 'setTimeout').mockImplementation((call, ms) => (ms === 1 ? setImmediate(call) : { unref() {} }));

test.each([HOUR, 400 * 24 * HOUR])('a key is forgotten %i ms after the add that returned true', (ttlMs) => {
  const store = open({ ttlMs });
  expect(store.add('a')).toBe(true);
  nowMs += ttlMs - 1;
  expect([store.add('a'), store.has('a')]).toEqual([false, true]);
  nowMs += 1000;
  expect([store.has('a'), store.find('a'), store.delete('a'), [...store.keys()]]).toEqual([
    false,
    undefined,
    false,
    [],
  ]);
  expect([...store.addMany(['a', 'a'])]).toEqual([1, 0]);
  nowMs += ttlMs - 1;
  expect(store.has('a')).toBe(true);
  store.verify();
});

test('a key stays forgotten for weeks with no sweep, and for good after one', async () => {
  const store = open({ ttlMs: HOUR });
  store.add('a');
  for (let day = 1; day <= 60; day++) {
    nowMs += 24 * HOUR;
    if (day === 24) await store.collect();
    expect(store.has('a'), `day ${day}`).toBe(false);
  }
});

test('a reference outlives the key, and a sweep takes only what has expired', async () => {
  const store = open({ ttlMs: HOUR });
  store.addMany(numbered(10_000));
  const handle = store.intern('key-1');
  nowMs += HOUR / 2;
  store.add('young');
  nowMs += HOUR / 2 + 5;
  await store.collect();
  expect([store.size, store.has('key-1'), store.text(handle), store.has('young')]).toEqual([2, false, 'key-1', true]);
  store.verify();
});

test('a value stays for keepAliveMs after its last release', async () => {
  const store = open({ keepAliveMs: HOUR });
  const handle = store.intern('a');
  nowMs += 2 * HOUR;
  store.release(handle);
  nowMs += HOUR - 1;
  await store.collect();
  expect(() => store.release(handle)).toThrow(withCode('INVALID_HANDLE'));
  expect(store.text(handle)).toBe('a');
  expect([store.size, store.has('a'), store.find('a')]).toEqual([1, false, handle]);
  store.release(handle);
  nowMs += HOUR + 5;
  expect(store.find('a')).toBeUndefined();
  await store.collect();
  expect(store.stats()).toMatchObject({
    keepAliveItemsAdded: 2,
    keepAliveItemsRemoved: 2,
    itemsAdded: 1,
    itemsRemoved: 1,
  });
  store.verify();
});

test('a value with both lasts for the later of the two', () => {
  const store = open({ ttlMs: HOUR, keepAliveMs: 3 * HOUR });
  store.add('a');
  store.release(store.intern('a'));
  nowMs += 3 * HOUR - 1;
  expect([store.has('a'), [...store.keys()].length]).toEqual([false, 1]);
  nowMs += 2 * HOUR;
  expect(store.find('a')).toBeUndefined();
});
