// --checkpoint saves the keys of what has been written, and no others.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startCommand } from '../../../support/command.js';
import { temporaryDirectory, temporaryFile } from '../../../support/files.js';
import { load } from '../../../support/stores.js';
import { waitUntil } from '../../../support/wait.js';
import { lines, linuxTest, stalledPipe, startShell } from '../process/support.js';
import { keyCountOf, largeState, OLD_KEYS, shortKeysIn } from './support.js';

test.each([
  ['a new state', temporaryFile, 0, 'a,b'],
  ['a large state whose keys expire', () => largeState({ ttlMs: 3_600_000 }), OLD_KEYS.length + 1, 'a,b,old'],
])('%s is saved while the input is idle, and survives a kill', async (_, create, oldKeys, saved) => {
  const state = await create();
  const child = startCommand(['--state', state, '--checkpoint', '10ms']);
  for (const [index, line] of ['a\n', 'a\nb\n'].entries()) {
    child.stdin.write(line);
    await waitUntil('it is saved', () => existsSync(state) && keyCountOf(state) === oldKeys + index + 1);
  }
  child.kill('SIGKILL');
  expect([(await child.ended).stdout, await shortKeysIn(state)]).toEqual(['a\nb\n', saved]);
});

test.each([
  ['SIGINT', []],
  ['SIGTERM', ['--digest', '--evict']],
])('%s saves at once, with %j', async (signal, flags) => {
  const state = temporaryFile();
  const child = startCommand(['--state', state, '--checkpoint', '1000d', ...flags]);
  child.stdin.write('a\nhalf a li');
  await waitUntil('it is printed', () => child.printed() === 'a\n');
  child.kill(signal);
  expect(await child.ended).toMatchObject({ signal, stderr: '' });
  const store = await load(state);
  expect([store.size, store.has('a'), readdirSync(dirname(state))]).toEqual([1, true, ['seen.snap']]);
});

linuxTest('a signal does not save the keys that a stalled reader has not taken', async () => {
  const cwd = temporaryDirectory({ first: 'a\n', in: lines(70_000) });
  const isStalled = stalledPipe(cwd, 'pipe');
  const child = startShell('exec "$NODE" "$CLI" --state seen --checkpoint 1h first in >pipe', cwd);
  await isStalled();
  await isStalled();
  await isStalled();
  child.kill('SIGTERM');
  expect([await child.exited, await shortKeysIn(join(cwd, 'seen'))]).toEqual(['SIGTERM', 'a']);
});
