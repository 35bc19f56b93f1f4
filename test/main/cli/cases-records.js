// Untidy files of the kinds that people report against CSV and JSON tools, with the right results. Each stands for its whole kind.
import { gzipSync } from 'node:zlib';

const file = (name, text, ...args) => ({ args: [...args, name], files: { [name]: text } });
const csv = (text, ...args) => file('in.csv', text, ...args);
const tsv = (text, ...args) => file('in.tsv', text, ...args);
const jsonl = (text, ...args) => file('in.jsonl', text, ...args);
const hex = (digits) => Buffer.from(digits, 'hex');
const rows = (count, row) => Array.from({ length: count }, (_, i) => row(i)).join('');
const remarks = rows(80, (i) => `##region=r${i},size=9\n`);
const filler = `2,${'x'.repeat(997)}\n`;
const wide = `${'x'.repeat(65_535)}\r\n`;
const array = '[\n  {\n    "id": 1\n  },\n  {\n    "id": 2\n  }\n]\n';
const blanks = 'name,mail\nA,\nB,\nC,c@x.test\nD,\n';

export default {
  // Quotes
  'TSV: an opening quote swallows no rows': {
    ...tsv('id\ttext\n1\ta\n1\t"So it\n2\tb\n3\tpipe 12"\n', '-k', 'id'),
    stdout: 'id\ttext\n1\ta\n2\tb\n3\tpipe 12"\n',
    stderr: /line 3.*--quote/,
  },
  'TSV: a quote as a whole field': {
    ...tsv('word\ttag\n"\tP\nhi\tX\nhi\tX\n"\tP\n'),
    stdout: 'word\ttag\n"\tP\nhi\tX\n',
  },
  'TSV: a spreadsheet cell of two lines': {
    ...tsv('id\ttext\n1\t"a\nb"\n1\tc\n', '-k', 'id'),
    stdout: 'id\ttext\n1\t"a\nb"\n',
  },
  'no quoting': { ...csv('id,v\n1,"a\n1,b"\n', '-k', 'id', '--quote', 'none'), stdout: 'id,v\n1,"a\n' },
  backslashes: {
    ...csv('id,v\n1,"a \\"b\\", c"\n1,d\n', '-k', 'id', '--quote', 'backslash'),
    stdout: 'id,v\n1,"a \\"b\\", c"\n',
  },
  'backslashes, unannounced': { ...csv('id,v\n1,"a \\"b\\" c"\n1,d\n', '-k', 'id'), status: 1, stderr: /--quote/ },
  'a stray quote 70 MB before the end': {
    ...csv(`id,v\n0,a\n1,"b\n${filler.repeat(70_000)}`, '-k', 'id', '--on-error', 'skip'),
    stdout: `id,v\n0,a\n${filler}`,
    stderr: /skipped 1 malformed/,
  },

  // Line ends, BOMs and encodings
  'CR ends rows, and LF the file': { ...csv('id,v\r1,a\r1,b\r2,c\n', '-k', 'id'), stdout: 'id,v\r1,a\r2,c\n' },
  'CR CR LF after a quoted field': {
    ...csv('id,v\r\r\n1,"a, b"\r\r\n2,c\r\r\n1,d\r\r\n', '-k', 'id'),
    stdout: 'id,v\r\r\n1,"a, b"\r\r\n2,c\r\r\n',
  },
  'CRLF across the first 64 KiB': { stdin: `${wide}a\rb\r\na\rc\r\n`, stdout: `${wide}a\rb\r\na\rc\r\n` },
  'exports joined by cat': {
    args: ['-k', 'id'],
    stdin: '\ufeffid,v\n1,a\n\ufeffid,v\n1,a\n2,b\n',
    stdout: '\ufeffid,v\n1,a\n2,b\n',
  },
  'a BOM before a later line': { stdin: '\ufeffant\nbee\n\ufeffant\ncat\n', stdout: '\ufeffant\nbee\ncat\n' },
  'UTF-16 with no BOM': { stdin: Buffer.from('ant\r\nbee\r\nant\r\n', 'utf16le'), status: 1, stderr: /UTF-16/i },
  'Korean Windows': { args: ['--encoding', 'cp949'], stdin: hex('8c630a94ee0a8c630a'), stdout: '똠\n뷁\n' },
  'Hong Kong Big5': { args: ['--encoding', 'big5'], stdin: hex('9def0a'), stdout: '嘅\n' },
  'Japanese Windows': { args: ['--encoding', 'cp932'], stdin: hex('93fa967b0a'), stdout: '日本\n' },
  'a newline after the gzip data': { stdin: Buffer.concat([gzipSync('a\na\n'), Buffer.from('\n')]), stdout: 'a\n' },

  // Headers and columns
  'many remarks above the header': {
    ...tsv(`${remarks}#site\tpos\ns\t1\nt\t1\n`, '-k', 'pos'),
    stdout: `${remarks}#site\tpos\ns\t1\n`,
    stderr: /--skip-lines 80/,
  },
  'a guessed header is announced': {
    ...csv('Orders\nid,v\n1,a\n1,a\n'),
    stdout: 'Orders\nid,v\n1,a\n',
    stderr: /line 2.*--skip-lines/,
  },
  'the header is where the user says': {
    ...csv('a,b\nid,v\n1,a\n1,b\n', '-k', 'id', '--skip-lines', '1'),
    stdout: 'a,b\nid,v\n1,a\n',
  },
  'uneven rows, with one comma each': {
    ...csv('May 3, 2021;71;a;\nMay 3, 2022;73;c\nMay 3, 2021;74;d\n', '--no-header', '-k', '1'),
    stdout: 'May 3, 2021;71;a;\nMay 3, 2022;73;c\n',
    stderr: /";".*--delimiter/,
  },
  'rows wider than the header': {
    ...csv('name,mail\nA,a@x.test\nB, Jr,b@x.test\nC, Jr,c@x.test\nD,d@x.test\nE,e@x.test\n', '-k', 'mail'),
    stderr: /fields.*line 3|line 3.*fields/,
  },
  'a column by number': { ...csv('id,v\n1,a\n2,a\n', '-k', '2'), stdout: 'id,v\n1,a\n' },
  'empty keys are announced': {
    ...csv(blanks, '-k', 'mail'),
    stdout: 'name,mail\nA,\nC,c@x.test\n',
    stderr: /2.*--keep-empty/,
  },
  'empty keys are kept': { ...csv(blanks, '-k', 'mail', '--keep-empty'), stdout: blanks },

  // JSON
  'NaN, as Python writes it': {
    ...jsonl('{"id": 1, "s": NaN}\n{"id": 1, "s": 2}\n{"id": 2, "s": -Infinity}\n', '-k', 'id'),
    stdout: '{"id": 1, "s": NaN}\n{"id": 2, "s": -Infinity}\n',
  },
  'a JSON array is not cut into lines': {
    ...file('in.json', array, '-o', 'in.json'),
    status: 1,
    stderr: /array/i,
    writes: { 'in.json': array },
  },
  'a path as jq spells it': {
    ...jsonl('{"t":[1],"n":1}\n{"t":[1],"n":2}\n', '-k', '.t[0]'),
    stdout: '{"t":[1],"n":1}\n',
  },

  // --exclude
  'a list of ids against JSON Lines': {
    args: ['-k', 'id', '-x', 'x.txt', 'a.jsonl'],
    files: { 'a.jsonl': '{"id":1}\n{"id":"q"}\n{"id":2}\n', 'x.txt': '1\nq\n' },
    stdout: '{"id":2}\n',
  },
  'a list against CSV of one column': {
    args: ['-x', 'x.txt', 'a.csv'],
    files: { 'a.csv': 'mail\np\nq\nr\n', 'x.txt': 'q\nr\n' },
    stdout: 'mail\np\n',
  },
  'CSV with other columns': {
    args: ['-x', 'x.csv', 'a.csv'],
    files: { 'a.csv': 'from,to\n1,2\n2,1\n', 'x.csv': 'to,from\n2,1\n' },
    status: 1,
    stderr: /columns/,
  },
};
