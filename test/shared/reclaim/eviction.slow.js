// `evict` with short keys, of which a store holds many, and with sizes, options and threads that strain it.
import { DedupPool } from 'dedupstore';
import { describe, expect, test } from 'vitest';
import { range } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';
import { closedAfterTest, keysThatFit, load, MIB, open, withCode } from '../../support/stores.js';
import { expectEndless, expectEndlessInThreads, expectNewestHalfStays, mixed, sized } from './eviction.js';

const HOUR_MS = 3_600_000;
const short = (id) => `${id}`.padStart(12, '.');

test.each([
  ['12 bytes', 8, {}, short],
  ['12 bytes', 11, {}, short],
  ['12 bytes', 8, { ttlMs: HOUR_MS }, short],
  ['12 bytes', 13, { ttlMs: HOUR_MS, counts: true }, short],
  ['12 bytes', 8, { digest: true }, short],
  ['12 bytes', 8, { checked: true }, short],
  ['12 bytes', 8, { keepAliveMs: HOUR_MS }, short],
  ['12 bytes', 8, { expectedKeys: 1e7 }, short],
  ['9,000 bytes', 8, {}, sized(9000)],
  ['1 MB', 8, {}, sized(1e6)],
  ['3 MB', 64, {}, sized(3e6)],
  ['up to 1 KiB', 8, {}, mixed(10)],
  ['up to 256 KiB', 64, {}, mixed(18)],
])('keys of %s in %i MiB, with %j: the newest half stays', (_, mib, options, keyOf) =>
  expectEndless({ maxBytes: mib * MIB, ...options }, keyOf, 3),
);

test('the newest half stays when the size of the keys changes', () => {
  const options = { maxBytes: 16 * MIB };
  const store = open({ ...options, evict: true });
  let first = 0;
  for (const keyOf of [short, sized(50_000), sized(300), sized(1e6), short, mixed(14)]) {
    first = expectNewestHalfStays(store, keyOf, { fit: keysThatFit(options, keyOf), laps: 2, first });
  }
  store.verify();
});

test.each([
  [4, 12, { digest: true }],
  [8, 40, { ttlMs: HOUR_MS, counts: true }],
  [16, 400, {}],
  [4, 100_000, {}],
])('%i threads with keys of %i bytes, with %j: the newest half stays', (threads, sizeBytes, options) =>
  expectEndlessInThreads({ maxBytes: 16 * MIB, ...options }, { threads, sizeBytes, laps: 3 }),
);

test.each([{}, { counts: true }, { digest: true }, { ttlMs: HOUR_MS }, { evict: true }])(
  'with %j, a store that is full of short keys loads whole under the same maxBytes',
  async (options) => {
    for (const maxBytes of [8 * MIB, 13 * MIB]) {
      const store = open({ maxBytes, ...options });
      const fill = () => range(0, maxBytes / 16).map((id) => store.add(short(id)));
      if (options.evict) fill();
      else expect(fill).toThrow(withCode('FULL'));
      await store.collect();
      const path = temporaryFile();
      await store.save(path);
      expect((await load(path, { maxBytes, ...options })).size).toBe(store.size);
    }
  },
);

test.each([1, 8])('%i threads of the pool and of the command keep the newest half of short lines', async (threads) => {
  const options = { maxBytes: 8 * MIB };
  const fit = keysThatFit(options, short);
  const ids = range(0, 3 * fit);
  const linesOf = (ids) => `${ids.map(short).join('\n')}\n`;
  const input = linesOf(ids.flatMap((id) => [id, Math.max(0, id - (fit >> 1) + 1)]));
  const path = temporaryFile('in', input);
  const pool = closedAfterTest(new DedupPool(open({ ...options, evict: true }), { threads }));
  const flags = ['--evict', '--max-memory', '8M', '-j', `${threads}`];
  const outputs = {
    pool: await pool.dedupe(path).toArray().then(Buffer.concat, String),
    file: await dedupstore([...flags, path]).then(({ stdout, stderr }) => stderr || stdout),
    pipe: await dedupstore(flags, { input }).then(({ stdout, stderr }) => stderr || stdout),
  };
  const expected = linesOf(ids);
  for (const [name, output] of Object.entries(outputs)) {
    expect
      .soft(
        String(output) === expected,
        `${name}: ${output.length} of ${expected.length} bytes, ${output.slice(0, 80)}`,
      )
      .toBe(true);
  }
});

describe('a load', () => {
  const SMALL = { maxBytes: 8 * MIB };
  const keyOf = sized(400);
  const fit = keysThatFit(SMALL, keyOf);

  test('keeps every key and their order, and evicts only if it is told to', async () => {
    const store = open({ ...SMALL, evict: true, ttlMs: HOUR_MS });
    const added = expectNewestHalfStays(store, keyOf, { fit, laps: 2 });
    const path = temporaryFile();
    await store.collect();
    await store.save(path);
    const loaded = await load(path, { ...SMALL, evict: true });
    expect(loaded.size).toBe(store.size);
    const fresh = fit >> 2;
    for (const id of range(added, added + fresh)) loaded.add(keyOf(id));
    expect(loaded.hasMany(range(added + fresh - (fit >> 1), added).map(keyOf)).indexOf(0)).toBe(-1);
    expectNewestHalfStays(loaded, keyOf, { fit, laps: 1, first: added + fresh });

    const plain = await load(path, SMALL);
    expect(() => plain.addMany(range(added, added + fit).map(keyOf))).toThrow(withCode('FULL'));
  });

  test('into a smaller store keeps the newest keys, and only with evict', async () => {
    const store = open({ maxBytes: 32 * MIB, evict: true });
    const keys = range(0, 3 * fit).map(keyOf);
    store.addMany(keys);
    const path = temporaryFile();
    await store.save(path);
    await expect(load(path, SMALL)).rejects.toEqual(withCode('FULL'));
    const loaded = await load(path, { ...SMALL, evict: true });
    expect(loaded.hasMany(keys.slice(-(fit >> 1))).indexOf(0)).toBe(-1);
    loaded.verify();
  });
});
