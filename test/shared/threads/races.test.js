// Real threads on one store.
import { once } from 'node:events';
import { DedupStore } from 'dedupstore';
import { expect, test } from 'vitest';
import { SharedMemory } from '../../../src/shared/memory/shared-memory.js';
import { claimThreadSlot, freeThreadSlot } from '../../../src/shared/threads/thread-slots.js';
import { numbered, SEED, sum, valueFor } from '../../support/data.js';
import { MIB, open, withCode } from '../../support/stores.js';
import { race, resultOf, startTask } from '../../support/threads.js';
import { constantHash, keyOf } from './tasks.js';

const TASKS = new URL('./tasks.js', import.meta.url);
const fourThreads = (input) => [0, 1, 2, 3].map((i) => ({ seed: SEED * 4 + i, ...input(i) }));

test.each([
  ['the default hash', 400_000, {}],
  ['a constant hash', 2500, { hash: constantHash }],
  ['a store that is nearly full', 60_000, { maxBytes: 8 * MIB }],
])('with %s, threads that race through growth get equal handles and one winner per key', async (_, count, options) => {
  const store = open(options);
  const inputs = fourThreads((i) => ({ count, start: i === 3 ? count >> 1 : 0 }));
  const results = await race(store, TASKS, 'claimAll', inputs, { hash: options.hash?.name });
  const isWrong = (handle, id) =>
    sum(results.map(({ fresh }) => fresh[id])) !== 1 ||
    results.some(({ handles }) => handles[id] !== handle) ||
    store.text(handle) !== keyOf(id);
  expect(results[0].handles.findIndex(isWrong)).toBe(-1);
  expect(store.stats()).toMatchObject({ itemsAdded: count, itemsSaved: 7 * count, threads: 1 });
  store.verify();
  for (const { handles } of results) store.releaseMany(handles);
  expect(() => store.release(results[0].handles[0])).toThrow(withCode('INVALID_HANDLE'));
});

test('a thread that attached to an empty store reads what another wrote after it grew', async () => {
  const store = open();
  const reader = startTask(store, TASKS, 'readLater');
  await once(reader, 'message');
  expect(store.stats().threads).toBe(2);
  const keys = numbered(100_000, 'x'.repeat(500));
  const isSampled = (_, i) => i % 1000 === 999;
  reader.postMessage(store.internMany(keys).filter(isSampled));
  expect(await resultOf(reader)).toEqual(keys.filter(isSampled));
  store.verify();
});

test.each([
  ['the sweeper', {}, false],
  ['flushes', {}, true],
  ['deadlines', { keepAliveMs: 2, ttlMs: 1e6 }, false],
  ['checked handles', { checked: true }, false],
])('values stay whole while threads churn, with %s', async (_, options, flushes) => {
  const store = open({ maxBytes: 64 * MIB, ...options });
  await race(
    store,
    TASKS,
    'churn',
    fourThreads(() => ({ ids: 3000, rounds: 1500, flushes })),
  );
  store.verify();
  store.flush();
  await store.collect();
  expect(store.stats()).toMatchObject({ bytesInMemory: 0, tableBytes: 0 });
  store.verify();
});

test('batches that a full store refuses lose no first answer, and give none twice', async () => {
  const store = open({ maxBytes: 8 * MIB });
  const count = 30_000;
  const won = (
    await race(
      store,
      TASKS,
      'addUntilFull',
      fourThreads(() => ({ count })),
    )
  ).flat();
  const added = [...Array(count).keys()].filter((id) => store.has(valueFor(id, 500)));
  expect(added.length).toBeGreaterThan(8000);
  expect(won.sort((a, b) => a - b)).toEqual(added);
  store.verify();
});

test.each([
  ['another hash', { hash: constantHash }, 'otherHash', { code: 'ERR_DEDUP_BAD_HASH' }],
  ['no hash', { hash: constantHash }, undefined, { name: 'TypeError' }],
  ['a hash that the store lacks', {}, 'otherHash', { name: 'TypeError' }],
])('a thread that brings %s is refused', async (_, options, hash, error) => {
  const store = open(options);
  await expect(race(store, TASKS, 'claimAll', [{ count: 1, start: 0 }], { hash })).rejects.toMatchObject(error);
  expect(store.stats()).toMatchObject({ itemsAdded: 0, threads: 1 });
});

test('a thread takes one thread slot however often it attaches, and the 257th is refused', async () => {
  const store = open();
  const copies = Array.from({ length: 1000 }, () => DedupStore.attach(structuredClone(store.share())));
  expect(store.stats().threads).toBe(1);
  for (const copy of copies) copy.close();
  const memory = new SharedMemory(store.share().memory);
  const taken = Array.from({ length: 255 }, () => claimThreadSlot(memory));
  const work = () => race(store, TASKS, 'claimAll', [{ count: 1, start: 0 }]);
  await expect(work()).rejects.toMatchObject({ code: 'ERR_DEDUP_TOO_MANY_THREADS' });
  freeThreadSlot(memory, taken.at(-1));
  await work();
  expect(store.has(keyOf(0))).toBe(true);
});
