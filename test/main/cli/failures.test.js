// Pipes that are slow or close, and failures, none of which may lose anything.
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startCommand } from '../../support/command.js';
import { temporaryDirectory } from '../../support/files.js';
import { CLI, dedupstore, run } from '../../support/processes.js';
import { waitUntil } from '../../support/wait.js';
import { expectBytes, expectCase, generate } from './support.js';

const { input, kept } = generate(700_000, 500_000, (id) => `a line with the number ${id}\n`);
const OLD = { out: 'old\n' };

/** `dedupstore` is the command in the script. */
const shell = (script, cwd) =>
  run(['bash', '-c', `dedupstore() { "$0" "${CLI}" "$@"; }; ${script}`, process.execPath], { cwd });

function expectOldOutput(cwd, others = []) {
  expect(readdirSync(cwd).sort()).toEqual([...others, 'out']);
  expect(readFileSync(join(cwd, 'out'), 'utf8')).toBe(OLD.out);
}

test.each([
  [[], 'a\n', 'a\nb\n', 'a\nb\n'],
  [['-k', 'id'], '{"id":1}\n', '{"id":1}\n{"id":2}\n', '{"id":1}\n{"id":2}\n'],
  [['-k', 'id'], 'id,v\n1,a\n', '1,b\n2,c\n', 'id,v\n1,a\n2,c\n'],
])('a slow pipe sees its records while it is open, with %j', async (args, first, second, all) => {
  const child = startCommand(args);
  child.stdin.write(first);
  await waitUntil('the first is printed', () => child.printed() === first);
  child.stdin.write(second);
  await waitUntil('the second is printed', () => child.printed() === all);
  child.stdin.end();
  expect(await child.ended).toMatchObject({ status: 0, stdout: all });
});

test('--ttl lets a key through again', async () => {
  const child = startCommand(['--ttl', '50ms']);
  child.stdin.write('a\n');
  await waitUntil('it is printed', () => child.printed() === 'a\n');
  await sleep(100);
  child.stdin.end('a\n');
  expect(await child.ended).toMatchObject({ status: 0, stdout: 'a\na\n' });
});

test('a slow reader gets every byte', async () => {
  const child = startCommand(['in'], { cwd: temporaryDirectory({ in: input }) });
  child.stdout.pause();
  await sleep(1000);
  child.stdout.resume();
  const { status, bytes } = await child.ended;
  expect(status).toBe(0);
  expectBytes(bytes, kept);
});

test('a reader that leaves ends the run quietly, and the state does not claim what it never got', async () => {
  const cwd = temporaryDirectory({ in: input });
  const result = await shell('set -o pipefail; dedupstore --state seen in | head -1', cwd);
  expect(result).toMatchObject({ status: 0, stderr: '', stdout: String(kept.subarray(0, kept.indexOf('\n') + 1)) });
  expect(readdirSync(cwd)).toEqual(['in']);
});

test('a disk that takes no more leaves the old output', async () => {
  const cwd = temporaryDirectory({ ...OLD, in: input });
  const { status, stderr } = await shell("trap '' XFSZ; ulimit -f 1000; dedupstore -o out -D d in", cwd);
  expect([status, stderr]).toEqual([1, 'dedupstore: cannot write out: file too large\n']);
  expectOldOutput(cwd, ['in']);
});

test.runIf(process.platform === 'linux')('a full standard output is a failure', async () => {
  const { status, stderr } = await shell('echo a | dedupstore > /dev/full');
  expect([status, stderr]).toEqual([1, 'dedupstore: cannot write standard output: no space left on device\n']);
});

test.each([
  ['a truncated gzip', gzipSync(input, { level: 1 }).subarray(0, -100_000), /in: the gzip data is truncated/],
  ['a damaged gzip', gzipSync('a\n'.repeat(1000)).fill(0, 20, 24), /in: the gzip data is/],
  [
    'a gzip with more after its padding',
    Buffer.concat([gzipSync('a\n'), Buffer.alloc(9), gzipSync('b\n')]),
    /more data/,
  ],
  ['a gzip with more far after it', Buffer.concat([gzipSync('a\n'), Buffer.alloc(1e6), gzipSync('b\n')]), /more data/],
  ['a gzip with text after it', Buffer.concat([gzipSync('a\n'), Buffer.from('text\n')]), /in: the gzip data is/],
  ['a workbook', 'PK\x03\x04rest', /in is a ZIP archive or a workbook/],
])('%s leaves the old output', (_, content, stderr) =>
  expectCase({ args: ['-o', 'out', 'first', 'in'], files: { ...OLD, first: 'a\n', in: content }, status: 1, stderr }),
);

test('an input that cannot be read leaves the old output', () =>
  expectCase({ args: ['-o', 'out', '.'], files: OLD, status: 1, stderr: /cannot read \.: it is a directory/ }));

test.each(['SIGINT', 'SIGTERM'])('%s leaves the old output and no temporary file', async (signal) => {
  const cwd = temporaryDirectory(OLD);
  const child = startCommand(['-o', 'out', '-D', 'd', '--state', 'seen'], { cwd });
  child.stdin.write(input);
  await waitUntil('output is written', () => readdirSync(cwd).some((name) => statSync(join(cwd, name)).size > 1e6));
  child.kill(signal);
  expect(await child.ended).toMatchObject({ signal, stderr: '' });
  expectOldOutput(cwd);
});

test('an output that is replaced keeps its permissions, and a link stays a link', async () => {
  const cwd = temporaryDirectory({ real: 'a\na\n' });
  chmodSync(join(cwd, 'real'), 0o640);
  symlinkSync('real', join(cwd, 'link'));
  expect(await dedupstore(['-o', 'link', 'link'], { cwd })).toMatchObject({ status: 0 });
  expect(readFileSync(join(cwd, 'real'), 'utf8')).toBe('a\n');
  expect([statSync(join(cwd, 'real')).mode & 0o777, lstatSync(join(cwd, 'link')).isSymbolicLink()]).toEqual([
    0o640,
    true,
  ]);
});

test('process substitution, and an input that is appended to', async () => {
  const cwd = temporaryDirectory({ in: 'a\nb\n' });
  expect(await shell('dedupstore -x <(echo a) <(cat in in)', cwd)).toMatchObject({ status: 0, stdout: 'b\n' });
  expect(await shell('dedupstore in >> in', cwd)).toMatchObject({ status: 2 });
  expect(readFileSync(join(cwd, 'in'), 'utf8')).toBe('a\nb\n');
});
