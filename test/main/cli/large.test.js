// Inputs that are large enough to start threads and to spill.
import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';
import { expectBytes, expectCase, generate } from './support.js';

const lines = generate(900_000, 600_000, (id) => `line ${id} ${'.'.repeat(id % 50)}\n`);

describe.each(['1', '2', '8'])('with %s threads', (threads) => {
  const expectOf = (spec) => expectCase(spec, ['-j', threads]);

  test('a file', async () => {
    const spec = { files: { in: lines.input }, stdout: lines.kept, writes: { d: lines.dropped }, stderr: /^\{/ };
    const { stderr } = await expectOf({ ...spec, args: ['in', '-D', 'd', '--stats=json'] });
    expect(JSON.parse(stderr).threads > 1).toBe(threads !== '1');
  });

  test('a pipe', () => expectOf({ stdin: lines.input, stdout: lines.kept }));

  test('a CSV file whose quoted fields look like rows', () => {
    const { input, kept } = generate(
      300_000,
      100_000,
      (id, i) => `${i},"é\n${i},x,${id + 1}\n""${'7,8,9\n'.repeat(i % 20)}",${id}\r\n`,
    );
    const withHeader = (rows) => Buffer.concat([Buffer.from('n,note,id\r\n'), rows]);
    return expectOf({ args: ['-k', 'id', 'in.csv'], files: { 'in.csv': withHeader(input) }, stdout: withHeader(kept) });
  });

  test('a spill, from a file and from a pipe', async () => {
    const spec = { stdout: lines.kept, stderr: /"spilledBytes":[1-9]/ };
    const args = ['--max-memory', '8M', '--temp-dir', '.', '--stats=json'];
    await expectOf({
      ...spec,
      args: [...args, '-D', 'd', 'in'],
      files: { in: lines.input },
      writes: { d: lines.dropped },
    });
    await expectOf({ ...spec, args, stdin: lines.input });
  });
});

test('gzipped JSON Lines by key, and the line of a fault far into it', async () => {
  const { input, kept } = generate(400_000, 50_000, (id, i) => `{"n":${i},"user":{"name":"東京 ${i}","id":"${id}"}}\n`);
  await expectCase({ args: ['-k', 'user.id'], stdin: gzipSync(input, { level: 1 }), stdout: kept });
  const files = { 'in.jsonl': Buffer.concat([input, Buffer.from('{"n":\n'), input]) };
  await expectCase({
    args: ['-k', 'user.id', 'in.jsonl'],
    files,
    stdout: kept,
    status: 1,
    stderr: /in\.jsonl, line 400001:/,
  });
});

describe('records that wait for their counts are printed in order by several threads', () => {
  const { input } = generate(800_000, 600_000, (id) => `value-${id}\n`);
  const records = String(input).match(/.*\n/g);
  const [counts, last] = [new Map(), new Map()];
  for (const [index, line] of records.entries()) {
    counts.set(line, (counts.get(line) ?? 0) + 1);
    last.set(line, index);
  }
  const where = (isWanted) => records.filter(isWanted).join('');
  const files = { in: input };

  test('--count', () => {
    const stdout = Array.from(counts, ([line, n]) => `${n}\t${line}`).join('');
    return expectCase({ args: ['-j', '2', '-c', 'in'], files, stdout });
  });

  test('--keep last', () =>
    expectCase({ args: ['--keep', 'last'], stdin: input, stdout: where((line, index) => last.get(line) === index) }));

  test('--keep unique, with the others', () =>
    expectCase({
      args: ['-j', '2', '--keep', 'unique', '-D', 'd', 'in'],
      files,
      stdout: where((line) => counts.get(line) === 1),
      writes: { d: where((line) => counts.get(line) > 1) },
    }));
});

describe('a store that fills up', () => {
  test.each([[[]], [['--digest']]])('spills what --exclude holds too, with %j', (flags) => {
    const half = lines.kept.indexOf('\n', lines.kept.length * 0.8) + 1;
    const files = { old: lines.kept.subarray(0, half), in: lines.input };
    return expectCase({
      args: [...flags, '--max-memory', '8M', '-x', 'old', 'in'],
      files,
      stdout: lines.kept.subarray(half),
    });
  });

  test('splits again a partition that is too large', () => {
    const { input, kept } = generate(300, 200, (id) => `${id}`.padEnd(id % 2 ? 1_500_000 : 10, '.').concat('\n'));
    return expectCase({ args: ['--max-memory', '8M'], stdin: input, stdout: kept });
  });

  test('cannot spill with --ttl, says so, and prints nothing wrong', async () => {
    const cwd = temporaryDirectory({ in: lines.input });
    const { status, stderr, bytes } = await dedupstore(['--max-memory', '8M', '--ttl=1h', 'in'], { cwd });
    expect([status, readdirSync(cwd)]).toEqual([1, ['in']]);
    expect(stderr).toMatch(/--ttl cannot spill.*\n.*--evict/);
    expect(bytes.equals(lines.kept.subarray(0, bytes.length))).toBe(true);
  });

  test('spills with --count, --keep and --state at once', async () => {
    const { input } = generate(60_000, 40_000, (id) => `${id}`.padEnd(300, '.').concat('\n'));
    const counts = new Map();
    for (const line of String(input).match(/.*\n/g)) {
      const count = counts.get(line) ?? 0;
      counts.delete(line);
      counts.set(line, count + 1);
    }
    const options = { cwd: temporaryDirectory({ in: input }) };
    const args = ['--max-memory', '8M', '--state', 'seen', '-c', '--keep', 'last', 'in'];
    expectBytes((await dedupstore(args, options)).bytes, Array.from(counts, ([line, n]) => `${n}\t${line}`).join(''));
    expect(await dedupstore([...args, '-'], { ...options, input: 'new\n' })).toMatchObject({ stdout: '1\tnew\n' });
  });

  test('names a temporary directory that it cannot use', () =>
    expectCase({
      args: ['--max-memory', '8M', '--temp-dir', 'nope', '-o', 'out'],
      stdin: lines.input,
      status: 1,
      stderr: /nope/,
    }));
});

test.each(['file', 'pipe'])('a record past 64 MiB in a %s is refused with its place', (source) => {
  const input = Buffer.concat([Buffer.from('a\nb\n'), Buffer.alloc(65 * 2 ** 20, 'x'), Buffer.from('\n')]);
  const spec = source === 'file' ? { args: ['in'], files: { in: input } } : { stdin: input };
  return expectCase({ ...spec, stdout: 'a\nb\n', status: 1, stderr: /line 3: the record is longer than 64 MiB/ });
});
