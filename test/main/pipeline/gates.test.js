// From a file to a file, each thread commits and writes its own chunks.
import { closeSync, openSync, readdirSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMITTED, Gates, STAGED, WRITTEN } from '../../../src/shared/records/gates.ts';
import { temporaryDirectory } from '../../support/files.js';
import { CLI, dedupstore, run } from '../../support/processes.js';
import { expectBytes, expectCase, generate } from '../cli/support.js';

const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const lines = generate(500_000, 300_000, (id) => `line ${id} ${'.'.repeat(40 + (id % 50))}\n`);

/** Standard output is a file that another writer has used before the run, and uses after it. */
async function intoFile(args, files) {
  const cwd = temporaryDirectory(files);
  const fd = openSync(join(cwd, 'out'), 'w');
  writeSync(fd, 'before\n');
  const result = await dedupstore(['-j', '4', ...args], { cwd, stdio: ['pipe', fd, 'pipe'] });
  writeSync(fd, 'after\n');
  closeSync(fd);
  const bytes = readFileSync(join(cwd, 'out'));
  expect([String(bytes.subarray(0, 7)), String(bytes.subarray(-6))]).toEqual(['before\n', 'after\n']);
  return { ...result, bytes: bytes.subarray(7, -6) };
}

test.each([[[]], [['--ttl', '1h']], [['--max-memory', '24M']]])('records and totals, with %j', async (flags) => {
  const { bytes, stderr } = await intoFile([...flags, '--stats=json', 'in', 'in'], { in: lines.input });
  expectBytes(bytes, lines.kept);
  expect(JSON.parse(stderr)).toMatchObject({ records: 1_000_000, kept: lines.keptRecords, threads: 4 });
});

test('a key that neighbouring chunks share goes to the earlier one', async () => {
  const row = (id, n) => `${String(id).padEnd(40, '.')}\t${n}\n`;
  const [input, kept, seen] = [[], [], new Set()];
  for (let n = 0; n < 600_000; n++) {
    const id = (n >> 2) + ((n * 7919) % 9973);
    input.push(row(id, n));
    if (seen.size < seen.add(id).size) kept.push(row(id, n));
  }
  expectBytes(
    (await intoFile(['--no-header', '-k', '1', 'in.tsv'], { 'in.tsv': input.join('') })).bytes,
    kept.join(''),
  );
});

test('wrong guesses, a record that covers chunks, and empty keys', async () => {
  const { input, kept } = generate(
    250_000,
    100_000,
    (id, i) => `${i},"é\n${i},x,${id + 1}\n""${'7,8,9\n'.repeat(i % 20)}",${id}\r\n`,
  );
  const [header, long, empty] = ['n,note,id\r\n', `0,"${'1,2,3\n'.repeat(600_000)}",long\r\n`, '0,x,\r\n'];
  const files = { 'in.csv': joined(header, input, empty, long, input, empty, empty) };
  const { bytes, stderr } = await intoFile(['-k', 'id', 'in.csv'], files);
  expectBytes(bytes, joined(header, kept, empty, long));
  expect(stderr).toMatch(/ 2 records .*--keep-empty/);
  const counted = await intoFile(['-k', 'id', '-c', 'in.csv'], files);
  const counts = String(counted.bytes).match(/(?<=\r\n)\d+/g);
  expect(counts.reduce((sum, count) => sum + Number(count), 0)).toBe(500_004);
});

test('nothing after a fault is written', async () => {
  const { input, kept } = generate(300_000, 200_000, (id, i) => `{"n":${i},"id":"${String(id).padEnd(40)}"}\n`);
  const files = { 'in.jsonl': joined(input, '{"n":\n', String(input).replaceAll('"id":"', '"id":"x')) };
  const { status, stderr, bytes } = await intoFile(['-k', 'id', 'in.jsonl'], files);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/line 300001:/)]);
  expectBytes(bytes, kept);
});

test('a file may replace its own input', () =>
  expectCase({ args: ['-j', '4', 'in', '-o', 'in'], files: { in: lines.input }, writes: { in: lines.kept } }));

test.skipIf(process.platform !== 'linux')("a worker's failed write fails the run, and saves no key", async () => {
  const cwd = temporaryDirectory({ in: lines.input });
  const script = 'trap "" XFSZ; ulimit -f 12000; exec "$@" >out';
  const argv = ['bash', '-c', script, 'bash', process.execPath, CLI, '-j', '4', '--state', 'seen', 'in'];
  expect(await run(argv, { cwd })).toMatchObject({ status: 1, stderr: expect.stringMatching(/cannot write/) });
  expect(readdirSync(cwd).sort()).toEqual(['in', 'out']);
  expectBytes(readFileSync(join(cwd, 'out')), lines.kept.subarray(0, 12_000 * 1024));
});

test('a gate lets chunks through in order, and waits only briefly for one whose thread is gone', () => {
  const gates = new Gates();
  gates.offer(2);
  gates.offer(2);
  expect([gates.claim(), gates.claim(), gates.claim()]).toEqual([0, 1, undefined]);
  expect([gates.reach(STAGED, 0), gates.reach(STAGED, 1)]).toEqual([true, false]);
  gates.pass(STAGED, 0);
  gates.giveUp(COMMITTED, 0);
  expect([STAGED, COMMITTED, WRITTEN].map((gate) => gates.reach(gate, 1))).toEqual([true, false, false]);
  gates.passAll(0, 100);
  expect([STAGED, COMMITTED, WRITTEN].map((gate) => gates.reach(gate, 1))).toEqual([true, true, true]);
});
