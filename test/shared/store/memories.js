// The tests of a store past 4 GiB, for any size. Address space is cheap, so a few keys cost nothing.
import { DedupPool, DedupStore } from 'dedupstore';
import { expect, test } from 'vitest';
import { numbered, range, SEED, sum } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { closedAfterTest, load, MIB, open, storeWith, withCode } from '../../support/stores.js';
import { race } from '../../support/threads.js';
import { keyOf } from '../threads/tasks.js';

export const GIB = 2 ** 30;
const TASKS = new URL('../threads/tasks.js', import.meta.url);
export const KEYS = ['', 'é\ud800', 'x'.repeat(MIB), ...numbered(2000)];
export const text = (bytes) => String(Buffer.from(bytes));

export function testStoreOf(gib) {
  const maxBytes = gib * GIB;

  test('counts in threads, and keeps its counts in a snapshot that a store of any size loads', async () => {
    const store = open({ maxBytes, counts: true, evict: true });
    const inputs = [0, 1].map((i) => ({ seed: SEED * 2 + i, ids: 1000, adds: 10_000 }));
    const [one, other] = await race(store, TASKS, 'countSkewed', inputs);
    const counts = range(0, 1000).map((id) => one.added[id] + other.added[id]);
    const entries = counts.map((count, id) => [keyOf(id), count]).filter(([, count]) => count > 0);
    expect(sum(one.won) + sum(other.won)).toBe(entries.length);
    const path = temporaryFile();
    await store.save(path);
    for (const each of [store, await load(path, { maxBytes: 12 * GIB, evict: true }), await load(path)]) {
      expect(counts.findIndex((count, id) => each.count(keyOf(id)) !== count)).toBe(-1);
      expect(Array.from(each.entries(), ([key, count]) => [text(key), count]).sort()).toEqual(entries.sort());
      expect(each.top(5).map(({ count }) => count)).toEqual(counts.toSorted((a, b) => b - a).slice(0, 5));
      expect(each.stats()).toMatchObject({ itemsAdded: entries.length, itemsEvicted: 0, threads: 1 });
      each.verify();
    }
  });

  test.each([{}, { digest: true }])(
    'with %j, gives one answer by every call, through a load and a flush',
    async (options) => {
      const store = storeWith(KEYS.slice(0, 1000), { maxBytes, ...options });
      const attached = closedAfterTest(DedupStore.attach(structuredClone(store.share())));
      const fresh = attached.addMany([...KEYS, ...KEYS]);
      expect(fresh.findIndex((isNew, i) => isNew !== Number(i >= 1000 && i < KEYS.length))).toBe(-1);
      expect(store.deleteMany([...KEYS, ...KEYS], fresh)).toBe(KEYS.length - 1000);
      const path = temporaryFile();
      await store.save(path);
      for (const each of [attached, await load(path, { maxBytes })]) {
        expect(KEYS.findIndex((key, i) => each.has(key) !== i < 1000)).toBe(-1);
        expect([sum(each.hasMany(KEYS)), each.size]).toEqual([1000, 1000]);
        each.flush();
        await each.collect();
        expect([sum(each.hasMany(KEYS)), each.size]).toEqual([0, 0]);
        each.verify();
      }
    },
  );

  test('serves a pool, which takes its keys back', async () => {
    const store = open({ maxBytes });
    const pool = closedAfterTest(new DedupPool(store, { threads: 1 }));
    const lines = `${numbered(3000).join('\n')}\n`;
    const path = temporaryFile('out');
    const malformed = pool.dedupeTo([lines, '"open\n'], path, { format: 'csv', header: false, key: 1 });
    await expect(malformed).rejects.toEqual(withCode('BAD_INPUT'));
    expect(text(Buffer.concat(await pool.dedupe([lines, lines]).toArray()))).toBe(lines);
    const intern = async () => {
      const texts = [];
      for await (const handles of pool.intern([lines])) texts.push(...Array.from(handles, (each) => store.text(each)));
      return texts;
    };
    if (gib > 16) await expect(intern()).rejects.toEqual(withCode('ADD_ONLY'));
    else expect(await intern()).toEqual(numbered(3000));
    store.verify();
  });
}
