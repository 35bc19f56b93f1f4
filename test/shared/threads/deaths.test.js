import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/processes.js';
import { open } from '../../support/stores.js';
import { startTask } from '../../support/threads.js';
import { expectToSurviveKills, TASKS } from './deaths.js';

test('60 workers are terminated in one 64 MiB store', () => expectToSurviveKills(60));

test('a worker that dies with its parent is adopted too', async () => {
  const store = open();
  const parent = startTask(store, TASKS, 'startChildAndWait', { seed: 1 });
  await once(parent, 'message');
  expect(store.stats().threads).toBe(3);
  await parent.terminate();
  expect(store.stats().threads).toBe(1);
  store.verify();
});

test('watch covers a worker that was started before the store was opened', async () => {
  const source = `require('node:worker_threads').parentPort.once('message', async ({ shared, entry, tasks }) =>
    (await import(tasks)).workForever((await import(entry)).DedupStore.attach(shared), { seed: 1 }))`;
  const worker = new Worker(source, { eval: true });
  await once(worker, 'online');
  const store = open();
  store.watch(worker);
  worker.postMessage({ shared: store.share(), entry: `${ROOT}dist/index.js`, tasks: TASKS.href });
  await once(worker, 'message');
  await worker.terminate();
  expect(store.stats().threads).toBe(1);
  store.verify();
});
