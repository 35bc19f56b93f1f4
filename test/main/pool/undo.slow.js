// `dedupeTo` is all or nothing: the cases that need a store and a pool of their own.
import { createWriteStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DedupPool } from 'dedupstore';
import { expect, onTestFinished, test } from 'vitest';
import { sum } from '../../support/data.js';
import { temporaryDirectory, temporaryFile } from '../../support/files.js';
import { closedAfterTest, storeWith, withCode } from '../../support/stores.js';
import { collector, expectRetryGivesAll, lines, NEW, OLD } from './undo.js';

function openPool(options) {
  const store = storeWith(OLD, options);
  return { store, pool: closedAfterTest(new DedupPool(store, { threads: 2 })) };
}

test.each([{}, { counts: true }, { digest: true }, { ttlMs: 3_600_000, evict: true }, { maxBytes: 2 ** 33 }])(
  'with %j, a destination that fails at any point leaves every key new',
  async (options) => {
    const { store, pool } = openPool(options);
    const directory = temporaryDirectory();
    for (const [destination, error] of [
      [() => collector(1), 'disk full'],
      [() => collector(3), 'disk full'],
      [() => collector(0, { final: (done) => done(new Error('disk full')) }), 'disk full'],
      [() => collector().destroy(), /destroyed|Premature/],
      [() => collector().end(), /after end|Premature|ended/],
      [() => createWriteStream(join(directory, 'no', 'out')), 'ENOENT'],
      [() => join(directory, 'no', 'out'), 'ENOENT'],
      [() => directory, /EISDIR|directory/],
    ]) {
      await expect(pool.dedupeTo([lines.input], destination())).rejects.toThrow(error);
      expect(sum(store.hasMany(NEW))).toBe(0);
    }
    expect(readdirSync(directory)).toEqual([]);
    await expectRetryGivesAll(store, pool);
  },
);

test.each([
  ["a worker's death", 'WORKER_EXIT', (_, workers) => Promise.all(workers.map((worker) => worker.terminate()))],
  ['a pool that closes', 'CLOSED', (pool) => pool.close()],
])('%s leaves every key new', async (_, code, act) => {
  const workers = [];
  const note = (worker) => workers.push(worker);
  process.on('worker', note);
  onTestFinished(() => process.off('worker', note));
  const { store, pool } = openPool();
  const path = temporaryFile('out');
  function* endless() {
    for (let round = 0; round < 300; round++) yield lines.input;
  }
  let acted;
  const options = { onProgress: ({ kept }) => (acted ??= kept > 5000 ? act(pool, workers) : undefined) };
  await expect(pool.dedupeTo(endless(), path, options)).rejects.toEqual(withCode(code));
  await acted;
  expect(existsSync(path)).toBe(false);
  await expectRetryGivesAll(store, code === 'CLOSED' ? closedAfterTest(new DedupPool(store, { threads: 1 })) : pool);
});
