import { expect, test } from 'vitest';
import { numbered } from '../../support/data.js';
import { open } from '../../support/stores.js';

test('a new store has counted nothing', () => {
  const { threads, ...counters } = open().stats();
  expect(threads).toBe(1);
  expect(Object.values(counters)).toEqual(Array(15).fill(0));
});

test('the counters follow what is stored, saved and removed', async () => {
  const store = open();
  const handles = store.internMany(['one', 'three', 'one', ...Array(100).fill('three')]);
  store.addMany(['four', 'four', 'one']);
  expect(store.stats()).toMatchObject({
    itemsAdded: 3,
    itemsRemoved: 0,
    itemsSaved: 103,
    bytesSaved: 3 + 500 + 4 + 3,
    bytesInMemory: 12,
    collisions: 0,
    firstCollisionAt: 0,
  });
  store.releaseMany(handles);
  store.delete('four');
  await store.collect();
  const stats = store.stats();
  expect(stats).toMatchObject({ itemsAdded: 3, itemsRemoved: 2, bytesInMemory: 3 });
  expect(stats.sweeps).toBeGreaterThan(0);
  expect(stats.heapBytes).toBeGreaterThan(stats.tableBytes);
});

test('collisions are counted, and merge nothing', () => {
  const store = open({ hash: (bytes) => bytes.length });
  store.addMany(['a', 'bb', ...numbered(5, 'cc')]);
  expect(store.stats()).toMatchObject({ itemsAdded: 7, collisions: 4, firstCollisionAt: 4 });
});
