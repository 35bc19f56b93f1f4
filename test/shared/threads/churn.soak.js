// Ten minutes of real threads, in rounds that each end with a check of the whole store.
import { expect, test } from 'vitest';
import { SEED, sum } from '../../support/data.js';
import { MIB, open } from '../../support/stores.js';
import { race, startTask } from '../../support/threads.js';
import { TASKS } from './deaths.js';

const ROUNDS = 15;
const ROUND_MS = 10_000;

test.for([
  ['the sweeper', {}, false],
  ['flushes', {}, true],
  ['deadlines', { keepAliveMs: 2, ttlMs: 1e6 }, true],
  ['checked handles', { checked: true }, false],
])('four threads churn with %s, and a fifth is killed', async ([, options, flushes], { annotate }) => {
  const store = open({ maxBytes: 64 * MIB, ...options });
  let batches = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const seed = (SEED * ROUNDS + round) * 5;
    const inputs = [1, 2, 3, 4].map((i) => ({
      seed: seed + i,
      ids: 10 ** (1 + (round % 5)),
      forMs: ROUND_MS,
      flushes,
    }));
    const victim = startTask(store, TASKS, 'workForever', { seed });
    setTimeout(() => victim.terminate(), ROUND_MS / 2);
    batches += sum(await race(store, TASKS, 'churn', inputs));
    await victim.terminate();
    store.verify();
  }
  store.flush();
  await store.collect();
  expect(store.stats().bytesInMemory).toBeLessThanOrEqual(ROUNDS * 64 * 9);
  await annotate(`${batches} batches`);
});
