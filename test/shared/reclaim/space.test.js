// Space comes back, in a store with a small cap.
import { describe, expect, test } from 'vitest';
import { numbered, seededRandom, valueFor } from '../../support/data.js';
import { MIB, open, withCode } from '../../support/stores.js';

function fill(store, sizeBytes) {
  const handles = [];
  expect(() => {
    for (;;) handles.push(store.intern(valueFor(handles.length, sizeBytes)));
  }).toThrow(withCode('FULL'));
  return handles;
}

test('twenty times the capacity churns through 32 MiB, with sizes that shift between 10 bytes and 200 kB', () => {
  const store = open({ maxBytes: 32 * MIB });
  const random = seededRandom();
  const sizes = [10, 200_000, 100, 30_000, 1000, 12, 5000, 100_000];
  const held = [];
  let [id, heldBytes, passedBytes] = [0, 0, 0];
  for (let phase = 0; passedBytes < 20 * 32 * MIB; phase++) {
    const typical = sizes[phase % sizes.length];
    for (let round = 0; round < 100; round++) {
      const count = Math.ceil(200_000 / (typical + 100));
      const values = Array.from({ length: count }, () => valueFor(id++, Math.max(10, typical - random(typical >> 1))));
      const bytes = values.reduce((total, value) => total + value.length, 0);
      held.push({ handles: store.internMany(values), first: values[0], cost: bytes + 32 * count });
      heldBytes += held.at(-1).cost;
      passedBytes += bytes;
      while (heldBytes > 12 * MIB) {
        const [{ handles, first, cost }] = held.splice(random(4), 1);
        expect(first.equals(store.view(handles[0]))).toBe(true);
        store.releaseMany(handles);
        heldBytes -= cost;
      }
    }
  }
  store.verify();
});

describe.each([8, 300, 50_000])('a full store of %i-byte values', (sizeBytes) => {
  test('keeps all it has, and works again after a release', () => {
    const store = open({ maxBytes: 8 * MIB });
    const handles = fill(store, sizeBytes);
    expect(store.stats().heapBytes).toBeGreaterThan(6 * MIB);
    const isLost = (handle, id) =>
      store.intern(valueFor(id, sizeBytes)) !== handle || !valueFor(id, sizeBytes).equals(store.view(handle));
    expect(handles.findIndex(isLost)).toBe(-1);
    store.verify();
    const spare = handles.filter((_, id) => id % 4 === 0);
    store.releaseMany([...spare, ...spare]);
    const newcomers = spare.slice(spare.length / 2).map((_, id) => valueFor(2 ** 31 + id, sizeBytes));
    expect(store.addMany(newcomers)).not.toContain(0);
    store.verify();
  });

  test('takes values of another size once it is emptied', () => {
    const store = open({ maxBytes: 8 * MIB });
    store.releaseMany(fill(store, sizeBytes));
    expect(store.add(valueFor(0, 5 * MIB))).toBe(true);
  });
});

test('a batch that does not fit takes no references and loses no first answer', () => {
  const store = open({ maxBytes: 8 * MIB });
  const old = store.intern('old');
  store.add('seen');
  const keys = ['old', 'seen', ...numbered(100_000, 'x'.repeat(100))];
  expect(() => store.internMany(keys)).toThrow(withCode('FULL'));
  expect(() => store.addMany(keys)).toThrow(withCode('FULL'));
  store.release(old);
  expect(store.size).toBe(1);
  expect([...store.addMany(keys.slice(0, 4))]).toEqual([1, 0, 1, 1]);
  store.verify();
});

test('handles held across a flush stay readable, and go when they are released', async () => {
  const store = open();
  const keys = numbered(20_000);
  const handles = store.internMany(keys);
  store.addMany([...keys, ...numbered(20_000, 'added-')]);
  store.flush();
  expect([store.size, store.has('key-1'), store.find('key-1'), [...store.keys()]]).toEqual([0, false, undefined, []]);
  await store.collect();
  expect(store.addMany(keys)).not.toContain(0);
  expect(Array.from(handles, (handle) => store.text(handle))).toEqual(keys);
  store.releaseMany(handles);
  expect(store.size).toBe(keys.length);
  store.flush();
  await store.collect();
  expect(store.stats()).toMatchObject({ bytesInMemory: 0, heapBytes: 0 });
  store.verify();
});

test('the table shrinks, and empty spans go back to the page heap', async () => {
  const store = open();
  const handles = store.internMany(numbered(600_000));
  const before = store.stats();
  store.releaseMany(handles.subarray(1000));
  await store.collect();
  const { tableBytes, heapBytes } = store.stats();
  expect(tableBytes).toBeLessThanOrEqual(before.tableBytes / 4);
  expect(heapBytes - tableBytes).toBeLessThan(100_000);
  store.verify();
});
