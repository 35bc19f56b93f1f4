// Kills real workers in the middle of their work.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { numbered, SEED } from '../../support/data.js';
import { MIB, open } from '../../support/stores.js';
import { startTask } from '../../support/threads.js';

export const TASKS = new URL('./tasks.js', import.meta.url);
const HELD_PER_WORKER = 64;

async function killInTurn(store, seeds) {
  for (const seed of seeds) {
    const worker = startTask(store, TASKS, 'workForever', { seed });
    await once(worker, 'message');
    await sleep(seed % 4);
    await worker.terminate();
  }
}

export async function expectToSurviveKills(kills) {
  const store = open({ maxBytes: 64 * MIB });
  const keys = numbered(1000);
  const handles = store.internMany(keys);
  const seeds = Array.from({ length: kills }, (_, i) => SEED * kills + i);
  await Promise.all([0, 1].map((half) => killInTurn(store, seeds.slice((half * kills) / 2, ((half + 1) * kills) / 2))));
  await store.collect();
  store.verify();
  expect(store.stats().threads).toBe(1);
  expect(store.size).toBeLessThanOrEqual(keys.length + kills * HELD_PER_WORKER);
  expect(Array.from(handles, (handle) => store.text(handle))).toEqual(keys);
  expect(store.addMany(numbered(32, 'x'.repeat(MIB)))).not.toContain(0);
}
