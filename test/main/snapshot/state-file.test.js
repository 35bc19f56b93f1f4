// The command's --state, with real processes that overlap and are killed.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startCommand } from '../../support/command.js';
import { temporaryDirectory, temporaryFile } from '../../support/files.js';
import { CLI } from '../../support/processes.js';
import { load, storeWith } from '../../support/stores.js';

const DIE_AT_STEP = new URL('./fixtures/die-at-step.js', import.meta.url).href;

const run = (state, input, ...flags) =>
  spawnSync(process.execPath, [CLI, '--state', state, ...flags], { input, encoding: 'utf8' });

const keysIn = async (path) => Array.from((await load(path)).keys(), (key) => String(Buffer.from(key))).sort();

/** Starts a run that has read `line`, and goes on until its input is ended. */
function start(state, line) {
  const child = startCommand(['--state', state]);
  const { ended } = child;
  child.stdin.write(`${line}\n`);
  return { child, ended, settled: Promise.race([once(child.stdout, 'data'), ended]) };
}

function leaveLock(state, entry) {
  mkdirSync(join(`${state}.lock`, entry), { recursive: true });
}

test.each([[[]], [['--digest']]])('keys are remembered between runs with %j', (flags) => {
  const state = temporaryFile();
  expect(run(state, 'a\nb\na\n', ...flags).stdout).toBe('a\nb\n');
  expect(run(state, 'b\nc\na\n', ...flags).stdout).toBe('c\n');
  expect(run(state, 'c\nd\na\n')).toMatchObject({ status: 0, stdout: 'd\n' });
  expect(readdirSync(dirname(state))).toEqual(['seen.snap']);
});

test('a damaged file stops the run before any output', () => {
  const state = temporaryFile();
  writeFileSync(state, 'my notes\n');
  expect(run(state, 'a\n')).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(state) });
  expect(readFileSync(state, 'utf8')).toBe('my notes\n');
  expect(readdirSync(dirname(state))).toEqual(['seen.snap']);
});

test('a kill at any step of the save leaves the old or the new state, and the next run cleans up', async () => {
  const [old, state] = [temporaryFile(), temporaryFile()];
  await storeWith(['old']).save(old);
  const outcomes = new Set();
  let result;
  for (let step = 1; result?.status !== 0; step++) {
    copyFileSync(old, state);
    const env = { ...process.env, DIE_AT_STEP: String(step) };
    result = spawnSync(process.execPath, ['--import', DIE_AT_STEP, CLI, '--state', state], { input: 'new\n', env });
    expect(result.signal ?? result.status).toBeOneOf(['SIGKILL', 0]);
    expect(String(result.stdout)).toBe('new\n');
    if (result.signal) outcomes.add((await keysIn(state)).join());
  }
  expect([...outcomes]).toEqual(['old', 'new,old']);
  expect(String(result.stderr)).toMatch(/write\nsync\nrename\nsync\n$/);
  expect(readdirSync(dirname(state))).toEqual(['seen.snap']);
});

test('all files are on disk before any is renamed, and a kill between the renames loses no record', async () => {
  const old = temporaryFile();
  await storeWith(['old']).save(old);
  const outcomes = new Set();
  let result;
  for (let step = 1; result?.status !== 0; step++) {
    const cwd = temporaryDirectory({ in: 'old\nnew\n', seen: readFileSync(old) });
    const args = ['--import', DIE_AT_STEP, CLI, 'in', '-o', 'in', '-D', 'dropped', '--state', 'seen'];
    result = spawnSync(process.execPath, args, { cwd, env: { ...process.env, DIE_AT_STEP: String(step) } });
    const isNew = [
      existsSync(join(cwd, 'dropped')),
      readFileSync(join(cwd, 'in'), 'utf8') === 'new\n',
      (await keysIn(join(cwd, 'seen'))).includes('new'),
    ];
    outcomes.add(isNew.map(Number).join(''));
  }
  expect([...outcomes]).toEqual(['000', '100', '110', '111']);
  expect(String(result.stderr)).toMatch(/^chmod\nsync\nsync\nchmod\n(write\n)+sync\n(rename\nsync\n){3}$/);
});

test('of runs that overlap, one goes on and the others are refused', async () => {
  const state = temporaryFile();
  const runs = ['a', 'b', 'c', 'd'].map((line) => ({ line, ...start(state, line) }));
  await Promise.all(runs.map((each) => each.settled));
  for (const { child } of runs) child.stdin.end();
  const results = await Promise.all(runs.map(async ({ line, ended }) => ({ line, ...(await ended) })));
  const [winner, ...losers] = results.sort((a, b) => a.status - b.status);
  expect(winner.status).toBe(0);
  for (const loser of losers) expect(loser).toMatchObject({ status: 1, stderr: expect.stringContaining('is in use') });
  expect(await keysIn(state)).toEqual([winner.line]);
});

test('a file that another program replaces meanwhile is kept, and the run fails', async () => {
  const state = temporaryFile();
  const { child, settled, ended } = start(state, 'mine');
  await settled;
  await storeWith(['theirs']).save(state);
  child.stdin.end();
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('changed by another program') });
  expect(await keysIn(state)).toEqual(['theirs']);
});

test('an interrupted run saves nothing and leaves no lock', async () => {
  const state = temporaryFile();
  const { child, settled, ended } = start(state, 'a');
  await settled;
  child.kill('SIGINT');
  expect((await ended).status).not.toBe(0);
  expect(readdirSync(dirname(state))).toEqual([]);
});

test.runIf(process.platform === 'linux')('a lock whose process id was reused is taken over', () => {
  const state = temporaryFile();
  leaveLock(state, `${process.pid}-1-ab@${encodeURIComponent(hostname())}`);
  expect(run(state, 'a\n')).toMatchObject({ status: 0, stdout: 'a\n' });
});

test('a lock of version 0.1 from another host is never taken over', () => {
  const state = temporaryFile();
  leaveLock(state, '4194305-1-ab@elsewhere');
  expect(run(state, 'a\n')).toMatchObject({ status: 1, stderr: expect.stringContaining(`remove ${state}.lock`) });
});
