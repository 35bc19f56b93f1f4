import { once } from 'node:events';
import { mkdirSync, readFileSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryDirectory } from './support/files.js';
import { node, ROOT, start } from './support/processes.js';
import { waitUntil } from './support/wait.js';

async function printedBy(args, input = '') {
  const { status, stdout, stderr } = await node(args, { cwd: ROOT, input });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

test('drop-repeated-events', async () => {
  const printed = await printedBy(['examples/drop-repeated-events.js'], readFileSync(`${ROOT}examples/events.jsonl`));
  expect(printed.match(/e\d|retry/g)).toEqual(['e1', 'e2', 'e3']);
});

test('column-to-handles', async () => {
  expect(await printedBy(['examples/column-to-handles.js'])).toBe('Lisbon 3\nKyoto 2\nQuito 1\n');
});

test('own-piscina', async () => {
  expect(await printedBy(['examples/own-piscina.js'])).toBe('2500 of 4000 URLs were new\n');
});

test('index-directory', async () => {
  const printed = await printedBy(['--expose-gc', 'examples/index-directory.js', 'src']);
  const rows = Array.from(printed.matchAll(/([1-9]\d*) files .* KiB {2}checksum (\w+)/g), ([, ...row]) => row.join());
  expect(rows).toEqual(Array(3).fill(rows[0]));
});

const eventsOf = (ids) => Array.from(ids, (id) => `{"id":"${id}"}\n`).join('');

async function startService(directory, windowMs = 3_600_000) {
  const env = { ...process.env, WINDOW_MS: windowMs };
  const child = start([process.execPath, 'examples/event-service.js', directory], { cwd: ROOT, env });
  onTestFinished(() => child.kill('SIGKILL'));
  const url = String(await once(child.stdout, 'data')).trim();
  return {
    async post(body) {
      const response = await fetch(url, { method: 'POST', body });
      return { status: response.status, ...(await response.json()) };
    },
    async stop() {
      child.kill('SIGTERM');
      expect(await child.ended).toMatchObject({ status: 0, stderr: '' });
    },
  };
}

test('event-service logs each event once, over a failed write and a restart', async () => {
  const directory = temporaryDirectory();
  const log = join(directory, 'events.jsonl');
  const first = await startService(directory);
  const answers = await Promise.all([1, 2, 3].map(() => first.post(eventsOf('aba'))));
  expect(answers.map(({ logged }) => logged).sort()).toEqual([0, 0, 2]);
  for (const bad of ['{', '{"id":7}', 'null'])
    expect(await first.post(eventsOf('c') + bad)).toMatchObject({ status: 400 });

  renameSync(log, `${log}.away`);
  mkdirSync(log);
  expect(await first.post(eventsOf('bcd'))).toMatchObject({ status: 503 });
  rmdirSync(log);
  renameSync(`${log}.away`, log);
  expect(await first.post(eventsOf('bc'))).toEqual({ status: 200, logged: 1, dropped: 1 });
  await first.stop();

  const second = await startService(directory);
  expect(await second.post(eventsOf('abcd'))).toEqual({ status: 200, logged: 1, dropped: 3 });
  expect(readFileSync(log, 'utf8')).toBe(eventsOf('abcd'));
});

test('event-service logs an event again after its window', async () => {
  const directory = temporaryDirectory();
  const service = await startService(directory, 50);
  await service.post(eventsOf('a'));
  await waitUntil('the window has passed', async () => (await service.post(eventsOf('a'))).logged);
  expect(readFileSync(join(directory, 'events.jsonl'), 'utf8')).toBe(eventsOf('aa'));
});
