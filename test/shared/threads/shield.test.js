// No thread is stopped while it sets up koffi.
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { guard, SHIELD_WORDS } from '../../../src/shared/memory/shield.js';
import { temporaryFile } from '../../support/files.js';
import { node, ROOT } from '../../support/processes.js';

const GROW = 'store.addMany([Buffer.alloc(20e6)]); store.addMany([Buffer.alloc(1e6)]); setInterval(() => {}, 1000);';
const IN_WORKER = `const worker = new Worker(
  'const store = require("dedupstore").DedupStore.attach(require("node:worker_threads").workerData); ${GROW}',
  { eval: true, workerData: store.share() })`;

test.skipIf(process.platform !== 'linux').each([
  ['a worker, by terminate', IN_WORKER, 'await worker.terminate()'],
  ["a worker, by the process's exit", IN_WORKER, ''],
  ["the sweeper, by the process's exit", GROW, ''],
  ["the sweeper of a closed store, by the process's exit", GROW, 'store.close()'],
])('%s', async (_, start, stop) => {
  const MARKS = temporaryFile('marks', '');
  const source = `
    const { Worker } = require('node:worker_threads');
    const store = new (require('dedupstore').DedupStore)();
    ${start};
    const timer = setInterval(async () => {
      if (require('node:fs').statSync(process.env.MARKS).size === 0) return;
      clearInterval(timer);
      ${stop};
      process.exit(0);
    }, 2);`;
  const args = ['--require', './test/shared/threads/slow-koffi.cjs', '-e', source];
  expect(await node(args, { cwd: ROOT, env: { ...process.env, MARKS } })).toMatchObject({ status: 0, stderr: '' });
  expect(readFileSync(MARKS, 'utf8')).toMatch(/^loading loaded /);
});

test('a thread that died behind the shield is waited for once', async () => {
  const shield = new Int32Array(new SharedArrayBuffer(4 * SHIELD_WORDS));
  const worker = new Worker('setInterval(() => {}, 1000)', { eval: true });
  guard(worker, () => [shield]);
  shield[0] = 1;
  await worker.terminate();
  expect([worker.threadId, shield[0]]).toEqual([-1, 0]);
});
