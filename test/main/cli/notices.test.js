// Excluded lists and the count of empty keys, which take the whole pipeline, and how notices are printed.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';
import { expectCase } from './support.js';

const CSV = 'id,v\n1,a\n"Lee, A",b\nq,c\n';
const JSONL = '{"id":1}\n{"id":"1"}\n{"id":"a\\\\\\"é"}\n{"id":"Q"}\n{"id":2}\n';
const BLANKS = '{"id":null}\n{"id":""}\n{"id":null}\n{"id":1}\n{"id":""}\n{"id":null}\n';
const FILES = { 'a.csv': CSV, 'a.jsonl': JSONL, 'b.jsonl': BLANKS, 'none.csv': '' };

const CASES = {
  '-k id -x x a.csv': { x: '\ufeff1\r\n\r\nLee, A\r\nz', stdout: 'id,v\nq,c\n' },
  '-k 1 -x x none.csv a.csv': { x: '1\n"q"\n', stdout: 'id,v\n"Lee, A",b\n' },
  '-k id -x x none.csv': { x: '1\n', stdout: '' },
  '-k v -x x a.csv': { x: 'n;v\n9;a\n', stdout: 'id,v\n"Lee, A",b\nq,c\n' },
  '-k ID -x x a.csv': { x: 'Lee, A\nLee, B\n', stdout: 'id,v\n1,a\nq,c\n', stderr: /x has no column "ID"/ },
  '-k id -i -x x': { x: gzipSync('1\r\na\\"É\r\n"q"\r\n01'), stdin: JSONL, stdout: '{"id":2}\n' },
  '-k .id -x x a.jsonl': { x: '{"id":"1"}\n', stdout: JSONL.replace('{"id":"1"}\n', '') },
  '-k id -x x a.jsonl': { x: 'id,v\n1,a\n', status: 2, stderr: /read as CSV/ },
  '-k id -x x -d , -': { x: '{"id":1}\n', stdin: CSV, status: 2, stderr: /x.*(JSON|no column)/ },
  '-k id -k v -x x a.csv': { x: '1\nq\n', status: 2, stderr: /no column is named "id"/ },
  '-x x a.csv': { x: 'ID;V\n1;a\nq;c\n', stdout: 'id,v\n"Lee, A",b\n' },
  '--no-header -x x a.csv': { x: '1,a,2\n', status: 1, stderr: /other columns/ },
  '-k id b.jsonl': { stderr: /^dedupstore: dropped 3 records .*--keep-empty/ },
  '-k id -c b.jsonl b.jsonl': { stderr: /dropped 8 records/ },
  '-k id -x x b.jsonl': { x: '{"id":null}\n', stderr: /dropped 4 records/ },
  '-k v -c --trim': {
    stdin: 'id,v\n1, \n2,\n3,x\n',
    stdout: 'count,id,v\n2,1, \n1,3,x\n',
    stderr: /dropped 1 record /,
  },
  '-k v': { stdin: 'id,v\n1,\n2,x\n', stdout: 'id,v\n1,\n2,x\n' },
  '--skip-lines 1 -k id x a.csv -': { x: 'T\nid,v\n', stdin: '', status: 1, stderr: /a\.csv.*no column.*\n.*differ/ },
  '--skip-lines -1': { status: 2, stderr: /whole number/ },
  '--quote single': { status: 2, stderr: /double, backslash, none/ },
};

test.each(Object.keys(CASES))('%s', (args) => {
  const { x = '', ...spec } = CASES[args];
  return expectCase({ ...spec, args: args.split(' '), files: { ...FILES, x } });
});

test('with --stats=json, notices are in the one value, and count what an earlier run made a repeat', async () => {
  const options = { cwd: temporaryDirectory(), input: 'Title\nid,v\n,a\n,b,c\n1,d\n' };
  for (const dropped of ['1 record ', '2 records']) {
    const { stderr } = await dedupstore(['-k', 'id', '--state', 's', '--stats=json'], options);
    expect(JSON.parse(stderr).notices).toEqual([
      { code: 'DEDUP_GUESSED_HEADER', message: expect.stringContaining('--skip-lines 1') },
      { code: 'DEDUP_WIDE_ROWS', message: expect.stringContaining('line 4') },
      { code: 'DEDUP_EMPTY_KEYS', message: expect.stringContaining(`dropped ${dropped}`) },
    ]);
  }
});

test('empty keys are counted in held records whose files differ in their line ends', () =>
  expectCase({
    args: ['-k', 'id', '--keep', 'last', 'a.jsonl', 'b.jsonl'],
    files: { 'a.jsonl': '{"id":null}\n{"id":null,"n":2}\n', 'b.jsonl': '{"id":1}\r{"id":2}\r' },
    stdout: '{"id":null,"n":2}\n{"id":1}\r{"id":2}\r',
    stderr: / 1 record .*--keep-empty/,
  }));
