// Appends that are killed or fail, and states that wear out.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test, vi } from 'vitest';
import { startCommand } from '../../../support/command.js';
import { numbered } from '../../../support/data.js';
import { temporaryDirectory, temporaryFile } from '../../../support/files.js';
import { CLI, dedupstore, node } from '../../../support/processes.js';
import { load, storeWith } from '../../../support/stores.js';
import { waitUntil } from '../../../support/wait.js';
import { linuxTest, shell } from '../process/support.js';
import { keyCountOf, largeState, OLD_KEYS, shortKeysIn } from './support.js';

const DIE_AT_STEP = new URL('../../snapshot/fixtures/die-at-step.js', import.meta.url).href;
const HOUR_MS = 3_600_000;

const run = (state, input, ...flags) => dedupstore(['--state', state, ...flags], { input });

test.each(['the library', 'the command'])(
  'a kill at any step of an append after %s leaves the old or the new',
  async (by) => {
    const state = await largeState();
    if (by === 'the command') await run(state, 'old\nearlier\n');
    const [bytes, old] = [readFileSync(state), await shortKeysIn(state)];
    const outcomes = new Set();
    let result;
    for (let step = 1; result?.status !== 0; step++) {
      writeFileSync(state, bytes);
      const env = { ...process.env, DIE_AT_STEP: String(step) };
      result = await node(['--import', DIE_AT_STEP, CLI, '--state', state], { input: 'x\n', env });
      outcomes.add(await shortKeysIn(state));
      expect(await run(state, 'y\n')).toMatchObject({ status: 0, stdout: 'y\n' });
      expect(await shortKeysIn(state)).toBeOneOf([`${old},y`, `${old},x,y`]);
    }
    expect([...outcomes]).toEqual([old, `${old},x`]);
    expect(result.stderr).toMatch(/write\nsync\nheader\nsync\n$/);
    expect(readdirSync(dirname(state))).toEqual(['seen.snap']);
  },
);

linuxTest('an append that finds no room leaves every byte as it was', async () => {
  const state = await largeState();
  const before = readFileSync(state);
  const script = `trap '' XFSZ; ulimit -f ${(before.length >> 10) + 50}; seq 100000 | dedupstore --state seen.snap >/dev/null`;
  expect(await shell(script, dirname(state))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('cannot save'),
  });
  expect(readFileSync(state).equals(before)).toBe(true);
});

test('a large state that another program replaces meanwhile is kept, and the run fails', async () => {
  const state = await largeState();
  const child = startCommand(['--state', state]);
  child.stdin.write('mine\n');
  await waitUntil('it is printed', () => child.printed() === 'mine\n');
  await storeWith([...OLD_KEYS, 'theirs']).save(state);
  child.stdin.end();
  expect(await child.ended).toMatchObject({ status: 1, stderr: expect.stringContaining('changed by another program') });
  expect(await shortKeysIn(state)).toBe('theirs');
});

test('keys of a large state keep their time when it is appended to, and go from the file once most have expired', async () => {
  const state = await largeState({ ttlMs: HOUR_MS });
  const { ino } = statSync(state);
  expect(await run(state, 'old\na\n')).toMatchObject({ stdout: 'a\n' });
  expect([statSync(state).ino, keyCountOf(state)]).toEqual([ino, OLD_KEYS.length + 2]);

  const now = Date.now;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() - 2 * HOUR_MS);
  const expired = await largeState({ ttlMs: HOUR_MS }).finally(() => clock.mockRestore());
  expect(await run(expired, 'old\na\n')).toMatchObject({ stdout: 'old\na\n' });
  expect(keyCountOf(expired)).toBe(2);
});

test.each([[[]], [['--digest']]])(
  'a few lines need no disk against a state that is larger than the cap: %j',
  async (flags) => {
    const state = temporaryFile();
    const keys = numbered(700_000);
    const args = [...flags, '--max-memory', '8M', '--stats=json'];
    expect(JSON.parse((await run(state, keys.join('\n'), ...args)).stderr).spilledBytes).toBeGreaterThan(0);
    const { stdout, stderr } = await run(state, 'key-5\nnew\nkey-699999\n', ...args);
    expect([stdout, JSON.parse(stderr).spilledBytes]).toEqual(['new\n', 0]);
    expect((await load(state)).hasMany([...keys, 'new']).includes(0)).toBe(false);
  },
);

test.each(['last', 'unique'])(
  'a partition that is split again answers for --keep %s, and saves each key once',
  async (keep) => {
    const lineOf = (id) => `${`${id}`.padEnd(1_200_000, '.')}\n`;
    const ids = Array.from({ length: 300 }, (_, i) => i % 260);
    const cwd = temporaryDirectory({ in: ids.map(lineOf).join(''), old: [3, 100, 259].map(lineOf).join('') });
    const { stdout } = await dedupstore(
      ['--max-memory', '8M', '--keep', keep, '-c', '--state', 's', '-x', 'old', 'in'],
      { cwd },
    );
    const kept = ids.slice(40, keep === 'last' ? 300 : 260).filter((id) => ![3, 100, 259].includes(id));
    expect(stdout.replace(/\.+\n/g, ' ')).toBe(kept.map((id) => `${id < 40 ? 2 : 1}\t${id} `).join(''));
    expect(keyCountOf(`${cwd}/s`)).toBe(260);
  },
);
