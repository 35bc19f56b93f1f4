// What each flag does, and what it refuses.
import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { temporaryFile } from '../../support/files.js';
import { dedupstore, ROOT } from '../../support/processes.js';
import { expectCase } from './support.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const words = (text) => text.split(' ');

const CASES = {
  '-z': { stdin: 'a\nb\0c\0a\nb\0c', stdout: 'a\nb\0c\0' },
  '--binary': { stdin: '\ufeffa\na\n\ra\ra\n', stdout: '\ufeffa\na\n\ra\ra\n' },
  '--trim': { stdin: ' a\na\u00a0\r\n\ta b\na  b\n', stdout: ' a\n\ta b\na  b\n' },
  '-i': { stdin: latin1('\xe9\n\xc9\nA\na\n'), stdout: latin1('\xe9\n\xc9\nA\n') },
  '-i --trim': { stdin: 'Straße \nSTRASSE\nΟΔΟΣ\nοδος\n', stdout: 'Straße \nΟΔΟΣ\n' },
  '--encoding windows-1252 -i': { stdin: latin1('\xe9\x80\n\xc9\x80\n\xe9\x9c\n'), stdout: 'é€\néœ\n' },
  '--encoding shift_jis': { stdin: latin1('\x93\x8c\n\x93\x8c\n'), stdout: '東\n' },
  '--encoding utf-16le': { stdin: latin1('a\0\n\0\0\xd8\n\0'), status: 1, stderr: /not valid utf-16le/ },
  '-k id': { stdin: '{"id":1}\n{"id":"1"}\n{"id":1.0}\n\n{"id": 1}\n', stdout: '{"id":1}\n{"id":"1"}\n{"id":1.0}\n' },
  '-k ID': { stdin: 'sep=|\nn| id \n1,a|x\n2,b|x\n', stdout: 'sep=|\nn| id \n1,a|x\n' },
  '-f tsv -k b': { stdin: 'a\tb\n"x\t1\ny\t1\n', stdout: 'a\tb\n"x\t1\n' },
  '-d : --no-header -k 2': { stdin: 'a:1\nb:1\nc:2\n', stdout: 'a:1\nc:2\n' },
  '-f jsonl --on-error keep': { stdin: '1\n{\n1\n{\n', stdout: '1\n{\n{\n', stderr: /kept 2 malformed/ },
  '-f jsonl --on-error skip -D d': { stdin: '1\n{\n1\n', stdout: '1\n', stderr: /skipped 1/, writes: { d: '{\n1\n' } },
  '-f jsonl': { stdin: `1\n${'['.repeat(1e6)}\n`, status: 1, stderr: /line 2: JSON is nested more than 1000 deep/ },
  '-c -k id': { stdin: 'id;v\n1;a\n2;b\n1;c\n', stdout: 'count;id;v\n2;1;a\n1;2;b\n' },
  '-c -f csv': { stdin: 'v\nlong\n\nb\nlong\nc\n', stdout: 'count,v\n2,long\n1,b\n1,c\n' },
  '--keep last -D d': { stdin: 'a\nb\na\nc\nb', stdout: 'a\nc\nb\n', writes: { d: 'a\nb\n' } },
  '--keep unique': { stdin: 'a\nb\na\nc\n', stdout: 'b\nc\n' },
  '--keep repeated -c -k id': { stdin: 'id,v\n1,a\n2,b\n1,c\n', stdout: 'count,id,v\n2,1,a\n' },
  '-c -x old': { files: { old: 'a\n' }, stdin: 'a\nb\na\nb\n', stdout: '2\tb\n' },
  '-k id -x old.csv': { files: { 'old.csv': 'v,id\nx,1\n' }, stdin: 'id,v\n1,a\n2,b\n', stdout: 'id,v\n2,b\n' },
  '-k id -D d': { stdin: 'id,v\n1,a\n1,b\n', stdout: 'id,v\n1,a\n', writes: { d: 'id,v\n1,b\n' } },
  'a.csv b.csv.gz': {
    files: { 'a.csv': 'id,v\n1,a', 'b.csv.gz': gzipSync('\ufeffid,v\n"1",a\n2,b\n') },
    stdout: 'id,v\n1,a\n2,b\n',
  },
  'a.csv c.csv': {
    files: { 'a.csv': 'id,v\n1,a\n', 'c.csv': 'id,w\n' },
    status: 1,
    stderr: /c\.csv has other columns/,
  },
  padded: { files: { padded: Buffer.concat([gzipSync('a\na\n'), Buffer.alloc(1e6)]) }, stdout: 'a\n' },
  'p - p': { files: { p: 'a\n' }, stdin: 'b\na\n', stdout: 'a\nb\n' },
  '-- -p': { files: { '-p': 'a\na\n' }, stdout: 'a\n' },
  '--digest': { stdin: 'a\nb\na\n', stdout: 'a\nb\n' },
  '--stats': { stdin: 'a\nb\na\n', stdout: 'a\nb\n', stderr: /records +3\nkept +2\nduplicates +1 \(33\.3%\)/ },
  '--progress p': {
    files: { p: 'a\na\n' },
    stdout: 'a\n',
    stderr: /^4 B of 4 B, .*\/s, 50\.0% duplicates, 0s left\n$/,
  },
  '--progress --no-progress': { stdin: 'a\n', stdout: 'a\n' },
};

test.each(Object.keys(CASES))('%s', (args) => expectCase({ ...CASES[args], args: words(args) }));

test.each([
  ['--frobnicate', /unknown option --frobnicate/],
  ['-k', /--key needs a value/],
  ['-j 0', /--threads/],
  ['-f xml', /--format must be one of/],
  ['-d ab', /--delimiter/],
  ['--ttl 5', /--ttl must be a duration/],
  ['--max-memory 1K', /at least 8M/],
  ['--encoding klingon', /not a known encoding/],
  ['-f lines -k id', /cannot be used with/],
  ['--max-memory 257G', /at most 256G/],
  ['--keep all', /first, last, unique, repeated/],
  ['-c --ttl 1s', /--count cannot be used with --ttl: ./],
  ['--keep last --evict', /--keep last cannot be used with --evict: ./],
  ['--checkpoint 1s', /needs --state/],
  ['--state s --checkpoint 1s -o f', /cannot be used with --output: ./],
  ['--namespace n', /needs --redis/],
  ['-o f -D f', /same file/],
  ['--no-header -k 3', /from 1 to 2/],
])('%s is wrong usage', (args, stderr) =>
  expectCase({ args: words(args), stdin: 'a,b\n', stdout: '', status: 2, stderr }),
);

test('--stats=json accounts for every record', async () => {
  const input = '{"id":1}\n{"id":1}\n\n{}\n{\n';
  const { stderr } = await dedupstore(words('-k id --on-error skip --stats=json'), { input });
  const totals = { records: 5, kept: 2, duplicates: 1, skipped: 2, missingKey: 1, malformed: 1 };
  expect(JSON.parse(stderr)).toMatchObject({ ...totals, bytes: input.length, threads: 1 });
});

test('an output named .gz is compressed', async () => {
  const path = temporaryFile('log.gz', gzipSync('a\nb\na\n'));
  expect(await dedupstore(['-o', path, path])).toMatchObject({ status: 0 });
  expect(String(gunzipSync(readFileSync(path)))).toBe('a\nb\n');
});

test('--version prints that of the package', async () => {
  const { version } = JSON.parse(readFileSync(`${ROOT}package.json`));
  expect(await dedupstore(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
});
