// What a state means to each mode, and how a large one is read and appended to.
import { linkSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startCommand } from '../../../support/command.js';
import { temporaryDirectory, temporaryFile } from '../../../support/files.js';
import { dedupstore } from '../../../support/processes.js';
import { load } from '../../../support/stores.js';
import { waitUntil } from '../../../support/wait.js';
import { keyCountOf, largeState, OLD_KEYS, shortKeysIn } from './support.js';

const run = (state, input, ...flags) => dedupstore(['--state', state, ...flags], { input });

test('a large state gets only the new keys, after its old blocks', async () => {
  const state = await largeState();
  const [before, { ino }] = [readFileSync(state), statSync(state)];
  expect(await run(state, 'a\nold\nb\na\n', '-c')).toMatchObject({ status: 0, stdout: '2\ta\n1\tb\n', stderr: '' });
  expect(readFileSync(state).subarray(80, before.length).equals(before.subarray(80))).toBe(true);
  expect([statSync(state).ino, keyCountOf(state), await shortKeysIn(state)]).toEqual([
    ino,
    OLD_KEYS.length + 3,
    'a,b,old',
  ]);
  const { mtimeMs } = statSync(state);
  expect(await run(state, 'b\nold\n')).toMatchObject({ status: 0, stdout: '' });
  expect(statSync(state).mtimeMs).toBe(mtimeMs);
});

test('another hard link to it keeps the old keys', async () => {
  const state = await largeState();
  linkSync(state, `${state}.old`);
  await run(state, 'a\n');
  expect([await shortKeysIn(state), await shortKeysIn(`${state}.old`)]).toEqual(['a,old', 'old']);
});

test('damage anywhere in it stops the run before any record', async () => {
  const state = await largeState();
  const damaged = readFileSync(state).with(-100, 0);
  writeFileSync(state, damaged);
  expect(await run(state, 'a\n')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('is damaged'),
  });
  expect(readFileSync(state).equals(damaged)).toBe(true);
});

test('a stream sees its records while it is open, before and after the state is loaded', async () => {
  const state = await largeState();
  const child = startCommand(['--state', state]);
  let printed = '';
  for (const [step, line] of ['a\n', 'b\n', 'c\n', 'd\n'].entries()) {
    child.stdin.write(`${OLD_KEYS[step]}\n${printed}${line}`);
    printed += line;
    await waitUntil('it is printed', () => child.printed() === printed);
  }
  child.stdin.end();
  expect(await child.ended).toMatchObject({ status: 0, stdout: printed });
  expect([keyCountOf(state), await shortKeysIn(state)]).toEqual([OLD_KEYS.length + 5, 'a,b,c,d,old']);
});

test('counts are exact against a state whose keys expire during the run', async () => {
  const state = temporaryFile();
  await run(state, '', '--ttl', '1ms');
  const ids = Array.from({ length: 100_000 }, (_, id) => `${id}\n`);
  const { stdout } = await run(state, ids.join('').repeat(5), '-c');
  expect(stdout === ids.map((id) => `5\t${id}`).join('')).toBe(true);
  expect([readFileSync(state).readDoubleLE(16), (await load(state)).size]).toEqual([1, 0]);
});

test('a state that counts goes on counting', async () => {
  const state = await largeState({ counts: true });
  expect(await run(state, 'old\na\na\n')).toMatchObject({ stdout: 'a\n' });
  const store = await load(state);
  expect([store.count('old'), store.count('a')]).toEqual([2, 2]);
});

test('a run whose keys are taken in another way says so by flag, and goes on', async () => {
  const state = temporaryFile();
  expect(await run(state, 'id,v\n1,a\n', '-k', 'id', '-i')).toMatchObject({ stderr: '' });
  expect(await run(state, 'id,v\n1,a\n', '-k', 'v', '--trim')).toMatchObject({
    status: 0,
    stdout: 'id,v\n1,a\n',
    stderr: expect.stringContaining(
      'with --key id and --ignore-case and no --trim, but this run has --key v and no --ignore-case and --trim',
    ),
  });
  expect(await run(state, 'id,v\n1,a\n', '-k', 'id', '-i')).toMatchObject({ stdout: 'id,v\n', stderr: '' });
});

test('a large state knows keys of every short length, whatever follows them', async () => {
  const cwd = temporaryDirectory();
  const keysOf = (letter) => Array.from({ length: 40 }, (_, length) => `${letter.repeat(length)}\n`);
  const filler = Array.from({ length: 150_000 }, (_, i) => `filler ${i}\n`);
  await dedupstore(['--state', 'seen'], { cwd, input: [...keysOf('a'), ...filler].join('') });
  const input = keysOf('a').map((key, i) => key + keysOf('b')[i]);
  expect(await dedupstore(['--state', 'seen'], { cwd, input: input.join('') })).toMatchObject({
    status: 0,
    stdout: keysOf('b').slice(1).join(''),
  });
});
