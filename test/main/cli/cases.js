// Kinds of input that other deduplicators got wrong, with the right results. Each stands for its whole kind.
import { gzipSync } from 'node:zlib';

const long = 'x'.repeat(5_000_000);
const latin1 = (text) => Buffer.from(text, 'latin1');
const csv = (text, ...args) => ({ args: [...args, 'in.csv'], files: { 'in.csv': text } });
const jsonl = (text, ...args) => ({ args: [...args, 'in.jsonl'], files: { 'in.jsonl': text } });

export default {
  'empty input': { stdout: '' },
  'no final newline': { stdin: 'a\nb\na', stdout: 'a\nb\n' },
  'files are not joined': { args: ['p', 'q'], files: { p: '1\n2\n3', q: '4\n2\n' }, stdout: '1\n2\n3\n4\n' },
  'mixed line ends': { stdin: 'a\r\na\na\rb\nab\n', stdout: 'a\r\na\rb\nab\n' },
  'binary keeps CR': { args: ['--binary'], stdin: 'a\r\na\na\n', stdout: 'a\r\na\n' },
  'empty, wide and long lines': {
    stdin: `\n東京\n${long}\n\n東京\n${long}y\n${long}\n`,
    stdout: `\n東京\n${long}\n${long}y\n`,
  },
  'bytes that are not UTF-8': { stdin: latin1('caf\xe9\ncaf\xe8\ncaf\xe9\n'), stdout: latin1('caf\xe9\ncaf\xe8\n') },
  'BOM before the first line': { stdin: '\ufeffa\nb\na\n', stdout: '\ufeffa\nb\n' },
  'UTF-16': { stdin: Buffer.from('\ufeffé\r\nb\r\né\r\n', 'utf16le'), stdout: '\ufeffé\r\nb\r\n' },
  'gzip of two members': { stdin: Buffer.concat([gzipSync('a\nb\n'), gzipSync('b\nc\n')]), stdout: 'a\nb\nc\n' },
  'gzip cut short': { stdin: gzipSync('a\nb\n'.repeat(99)).subarray(0, 20), status: 1, stderr: /gzip|truncated/i },
  'ignore case': { args: ['-i'], stdin: 'Éb\néB\nÉc\n', stdout: 'Éb\nÉc\n' },
  count: { args: ['-c'], stdin: 'b\na\nb\n', stdout: '2\tb\n1\ta\n' },
  exclude: { args: ['-x', 'old'], files: { old: 'a\nb' }, stdin: 'b\nc\n', stdout: 'c\n' },
  'duplicates file': { args: ['-D', 'dups'], stdin: 'a\nb\na\na\n', stdout: 'a\nb\n', writes: { dups: 'a\na\n' } },
  'in place': { args: ['-o', 'f', 'f'], files: { f: 'a\na\nb\n' }, writes: { f: 'a\nb\n' } },
  'missing input keeps the output': {
    args: ['-o', 'out', 'nope'],
    files: { out: 'old\n' },
    status: 1,
    stderr: /nope/,
    writes: { out: 'old\n' },
  },
  'keys do not run together': { ...csv('p,q\nab,cd\na,bcd\n', '-k', 'p', '-k', 'q'), stdout: 'p,q\nab,cd\na,bcd\n' },
  'quoted and bare are equal': { ...csv('id,v\n1,a\n"1",b\n', '-k', 'id'), stdout: 'id,v\n1,a\n' },
  'newline inside quotes': { ...csv('id,v\n1,"x\ny\nz"\n2,"x\ny\nw"\n'), stdout: 'id,v\n1,"x\ny\nz"\n2,"x\ny\nw"\n' },
  'quote inside a bare field': { ...csv('id,v\n1,5" nail\n2,b\n1,c\n', '-k', 'id'), stdout: 'id,v\n1,5" nail\n2,b\n' },
  'spreadsheet export': {
    ...csv('\ufeffID;Preis\r\n1;2,5\r\n;\r\n1;3,5\r\n', '-k', 'id'),
    stdout: '\ufeffID;Preis\r\n1;2,5\r\n',
  },
  'title above the header': {
    ...csv('Orders\nid,v\n1,a\n1,b\n', '-k', 'id'),
    stdout: 'Orders\nid,v\n1,a\n',
    stderr: /--skip-lines 1/,
  },
  'unknown column': { ...csv('id,city\n1,a\n', '-k', 'town'), status: 2, stderr: /city/ },
  'quote never closed': { ...csv('id,v\n1,a\n2,"b\n', '-k', 'id'), status: 1, stderr: /in\.csv\D+3/ },
  'large ids': {
    ...jsonl('{"id":70000000000000001}\n{"id":70000000000000002}\n', '-k', 'id'),
    stdout: '{"id":70000000000000001}\n{"id":70000000000000002}\n',
  },
  'escapes and nesting': {
    ...jsonl('{"u":{"n":"é"}}\n{"n":1, "u": {"n": "\\u00e9"}}\n', '-k', 'u.n'),
    stdout: '{"u":{"n":"é"}}\n',
  },
  'line separator in a string': {
    ...jsonl('{"k":"a\u2028b"}\n{"k":"a\u2028c"}\n', '-k', 'k'),
    stdout: '{"k":"a\u2028b"}\n{"k":"a\u2028c"}\n',
  },
  'records without the key': {
    ...jsonl('{"a":1}\n{"b":2}\n{"id":3}\n', '-k', 'id'),
    stdout: '{"a":1}\n{"b":2}\n{"id":3}\n',
    stderr: /2/,
  },
  'malformed JSON': { ...jsonl('{"id":1}\n{"id":2,\n', '-k', 'id'), status: 1, stderr: /in\.jsonl\D+2/ },
};
