// Checks an installed package where vitest cannot run: the command's cases, a state, a spill and the pool.
//
//   node checks.js --project DIR [--only PATTERN] [--report FILE] [-- how to start Node]
//
// DIR is a copy of test/package/project with the package installed. emulate.sh makes one.
import assert from 'node:assert/strict';
import { appendFileSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import cases from '../main/cli/cases.js';
import recordCases from '../main/cli/cases-records.js';
import { range } from '../support/data.js';
import { ROOT, run, start } from '../support/processes.js';
import { waitUntil } from '../support/wait.js';

const { values, positionals } = parseArgs({
  options: { project: { type: 'string' }, only: { type: 'string', default: '.' }, report: { type: 'string' } },
  allowPositionals: true,
});
const NODE = positionals.length > 0 ? positionals : [process.execPath];
const COMMAND = [...NODE, join(values.project, 'node_modules/dedupstore/dist/cli.cjs')];
/** Only turns a hang into a failure. */
const LIMIT = { timeout: 600_000, killSignal: 'SIGKILL' };

const report = (line) => (values.report ? appendFileSync(values.report, `${line}\n`) : console.log(line));
const lines = (from, to, tail = '') => range(from, to).map((id) => `${id}${'-'.repeat(90)}${tail}\n`);
const text = (...lists) => lists.flat().join('');

function assertBytes(actual, expected) {
  if (actual.equals(Buffer.from(expected))) return;
  const sketch = (bytes) => `${bytes.length} bytes, ${JSON.stringify(String(bytes.subarray(0, 60)))}`;
  assert.fail(`got ${sketch(actual)} for ${sketch(Buffer.from(expected))}`);
}

/** Takes a case as in cases.js. */
async function check(cwd, { args = [], files = {}, stdin = '', stdout, status = 0, stderr = /^$/, writes = {} }) {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const result = await run([...COMMAND, ...args], { cwd, input: stdin, ...LIMIT });
  assert.equal(result.status, status, `ended with ${result.signal ?? result.status}: ${result.stderr}`);
  assert.match(result.stderr, stderr);
  if (stdout !== undefined) assertBytes(result.bytes, stdout);
  for (const [name, content] of Object.entries({ ...files, ...writes }))
    assertBytes(readFileSync(join(cwd, name)), content);
}

const assertHolds = (cwd, ...names) => assert.deepEqual(readdirSync(cwd).sort(), [...new Set(names)].sort());

const alone = (one) => async (cwd) => {
  await check(cwd, one);
  assertHolds(cwd, ...Object.keys({ ...one.files, ...one.writes }));
};

const withState = (stdin, stdout, ...flags) => ({ args: ['--state', 'seen', ...flags], stdin, stdout });

/** 20 MB, so that it takes threads, and more keys than fit in 8 MiB. */
const large = () => text(lines(0, 120_000), lines(40_000, 120_000));

const checks = {
  async 'the store, a snapshot, the sweeper and the pool, by import'() {
    // The first, since it takes longest.
    const result = await run([...NODE, 'main.mjs'], { cwd: values.project, ...LIMIT });
    assert.deepEqual([result.status, result.stdout, result.stderr], [0, 'done\n', ''], result.stderr);
  },

  'threads on a file that is replaced': (cwd) =>
    alone({
      args: ['-j', '3', '-o', 'in', '-D', 'dropped', 'in'],
      files: { in: large() },
      writes: { in: text(lines(0, 120_000)), dropped: text(lines(40_000, 120_000)) },
    })(cwd),

  'a spill from a pipe': (cwd) =>
    alone({
      args: ['--max-memory', '8M', '--temp-dir', '.', '--stats=json'],
      stdin: large(),
      stdout: text(lines(0, 120_000)),
      stderr: /"spilledBytes":[1-9]/,
    })(cwd),

  'a spill of the last records and their counts': (cwd) =>
    alone({
      args: ['--max-memory', '8M', '--temp-dir', '.', '--keep', 'last', '-c', 'in'],
      files: { in: large() },
      stdout: text(lines(0, 120_000).map((line, id) => `${id < 40_000 ? 1 : 2}\t${line}`)),
    })(cwd),

  async 'a state that is written, replaced and left alone by a failure'(cwd) {
    await check(cwd, withState('a\nb\na\n', 'a\nb\n'));
    await check(cwd, withState('b\nc\n', '', '-o', 'out.gz'));
    assertBytes(gunzipSync(readFileSync(join(cwd, 'out.gz'))), 'c\n');
    await check(cwd, { ...withState('d\n', undefined, '-', 'absent'), status: 1, stderr: /absent/ });
    await check(cwd, withState('c\nd\n', 'd\n'));
    assertHolds(cwd, 'seen', 'out.gz');
  },

  async 'a large state that is appended to, and spills'(cwd) {
    await check(cwd, withState(large(), text(lines(0, 120_000))));
    await check(cwd, withState(text(lines(119_990, 120_010)), text(lines(120_000, 120_010))));
    const small = ['--max-memory', '8M', '--temp-dir', '.'];
    await check(cwd, withState(text(lines(0, 130_000)), text(lines(120_010, 130_000)), ...small));
    assertHolds(cwd, 'seen');
  },

  async 'a state is locked, has its checkpoint after a kill, and is taken over'(cwd) {
    const holder = start([...COMMAND, '--state', 'seen', '--checkpoint', '100ms'], { cwd, ...LIMIT });
    try {
      holder.stdin.write('a\n');
      await waitUntil('it is saved', () => existsSync(join(cwd, 'seen')) && holder.printed() === 'a\n');
      await check(cwd, { ...withState('b\n', ''), status: 1, stderr: /in use by process/ });
    } finally {
      holder.kill('SIGKILL');
      await holder.ended;
    }
    await check(cwd, withState('a\nb\n', 'b\n'));
    assertHolds(cwd, 'seen');
  },

  async 'a state from x86-64 Linux finds its digests'(cwd) {
    writeFileSync(join(cwd, 'seen'), readFileSync(`${ROOT}test/main/snapshot/fixtures/v2-digests.snap`));
    await check(cwd, withState('apple\nnew\n', 'new\n', '--digest'));
  },

  async 'a reader that leaves ends the run quietly'(cwd) {
    writeFileSync(join(cwd, 'in'), large());
    const child = start([...COMMAND, '--state', 'seen', 'in'], { cwd, ...LIMIT });
    child.stdout.once('data', () => child.stdout.destroy());
    const { status, stderr } = await child.ended;
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    assertHolds(cwd, 'in');
  },

  ...Object.fromEntries(Object.entries({ ...cases, ...recordCases }).map(([name, one]) => [name, alone(one)])),
};

const waiting = Object.keys(checks).filter((name) => new RegExp(values.only).test(name));
let [passed, failed] = [0, 0];

async function work() {
  for (let name = waiting.shift(); name; name = waiting.shift()) {
    const cwd = mkdtempSync(join(tmpdir(), 'dedupstore-test-'));
    try {
      await checks[name](cwd);
      passed++;
      report(`ok      ${name}`);
    } catch (error) {
      failed++;
      report(`FAILED  ${name}\n${error.message}`);
    }
    rmSync(cwd, { recursive: true, force: true });
  }
}

report(
  (await run([...NODE, '-p', "['Node', process.version, process.platform, process.arch].join(' ')"])).stdout.trim(),
);
await Promise.all(range(0, availableParallelism()).map(work));
report(`${passed} passed, ${failed} failed`);
process.exitCode = passed > 0 && failed === 0 ? 0 : 1;
