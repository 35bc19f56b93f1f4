// A script written against release 0125d91, through every flag of its command.
// No later release may edit this file. Run it in an empty folder, with a Redis URL to cover Redis too.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

const manifestPath = createRequire(import.meta.url).resolve('dedupstore/package.json');
const { bin, version } = JSON.parse(readFileSync(manifestPath, 'utf8'));

function run(args, input = '', status = 0) {
  const argv = [join(manifestPath, '..', bin.dedupstore), ...args.split(' ')];
  const result = spawnSync(process.execPath, argv, { input, maxBuffer: 2 ** 30 });
  assert.equal(result.status, status, `${args}: ${result.stderr}`);
  return { stdout: String(result.stdout), stderr: String(result.stderr) };
}

const prints = (args, input, stdout) => assert.equal(run(args, input).stdout, stdout, args);
const holds = (file, text) => assert.equal(readFileSync(file, 'utf8'), text, file);

writeFileSync('old', 'x\n');
writeFileSync('older', 'y\n');
writeFileSync('in.csv', 'id;a;b\n1;p;q\n2;p;q\n3;p;r\n');

prints('-k a --key b in.csv', '', 'id;a;b\n1;p;q\n3;p;r\n');
prints('-f csv -d : --no-header -k 1 -i', 'a:1\nA:2\n', 'a:1\n');
prints('--format tsv --delimiter | --key k --ignore-case --trim', 'k|v\na|1\n A |2\n', 'k|v\na|1\n');
prints('-z -j 1 --no-progress', 'a\0b\0a\0', 'a\0b\0');
prints('--zero-terminated --threads 2 --progress --binary', '\ufeffa\0a\0', '\ufeffa\0a\0');
prints('-c --encoding windows-1252', Buffer.from('\xe9\nb\n\xe9\n', 'latin1'), '2\té\n1\tb\n');
prints('--count --format lines -', gzipSync('a\na\n'), '2\ta\n');

const json = '{"u":{"id":1}}\n{\n{"u":{"id":1}}\n';
prints('-f jsonl -k u.id --on-error skip', json, '{"u":{"id":1}}\n');
prints('-f jsonl -k u.id --on-error keep', json, '{"u":{"id":1}}\n{\n');
run('-f jsonl -k u.id --on-error fail', json, 1);
run('--no-such-flag', '', 2);

const { records, kept, duplicates } = JSON.parse(run('-x old -o out -D dropped --stats=json', 'a\nx\na\n').stderr);
assert.deepEqual([records, kept, duplicates], [3, 1, 2]);
holds('out', 'a\n');
holds('dropped', 'x\na\n');
assert.match(
  run('--exclude old --exclude older --output out --duplicates dropped --stats out -', 'y\nb\n').stderr,
  /3/,
);
holds('out', 'a\nb\n');
holds('dropped', 'y\n');

for (const flags of ['--state keys --ttl 7d', '--state digests --digest']) {
  prints(flags, 'a\nb\n', 'a\nb\n');
  prints(flags, 'b\nc\n', 'c\n');
}
prints('--state brief --ttl 1s', 'a\n', 'a\n');

mkdirSync('spill');
const lines = Array.from({ length: 200_000 }, (_, i) => `${String(i).padStart(80, '-')}\n`).join('');
assert.ok(run('--max-memory 16M --temp-dir spill', lines + lines).stdout === lines);
assert.deepEqual(readdirSync('spill'), []);

for (const flag of ['-h', '--help']) assert.match(run(flag).stdout, /^Usage: dedupstore/);
for (const flag of ['-V', '--version']) prints(flag, '', `${version}\n`);

if (process.argv[2]) {
  const shared = `--redis ${process.argv[2]} --namespace command-${process.pid}`;
  prints(`${shared} --claim-id job --ttl 12h`, 'a\nb\n', 'a\nb\n');
  prints(shared, 'b\nc\n', 'c\n');
  prints(`${shared} --claim-id job --ttl 12h`, 'a\nc\n', 'a\n');
}

await sleep(1100);
prints('--state brief --ttl 1s', 'a\n', 'a\n');
console.log('done');
