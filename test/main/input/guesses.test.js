// Each guess of the reader: it is right, and says so exactly where it could have been wrong.
import { describe, expect, test } from 'vitest';
import { sift } from '../../shared/records/harness.js';

const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');
const csv = (key, more) => ({ format: 'csv', key, ...more });
const tsv = (key, more) => ({ format: 'tsv', key, ...more });
const bare = (key) => csv(key, { header: false });
const jsonl = (key, more) => ({ format: 'jsonl', key, ...more });
const REMARKS = lines(3000, (i) => `##contig=<ID=c${i},note="a, b; c",pos>`);
const PROSE = lines(150, (i) => `Note ${i}: no id here, nor there, nor anywhere${i % 2 ? ', really' : ''}`);
const [BOM, HEADER] = ['\ufeff', 'GUESSED_HEADER'];

// The options, the input with what is dropped between « and », and the notices' codes.
const CASES = {
  'TSV: speech over two rows': [tsv('a'), 'a\tb\n1\t"So\n«\n»2\t5" x\n«2\tit"\n»'],
  'TSV: quotes as words': [tsv(2, { header: false }), '1\t"\t"\tP\n2\thi\thi\tX\n«3\t"\t"\tP\n»'],
  'TSV: a quote before a remark': [tsv('w'), 'w\tt\n"\tP\n# next\nhi\tX\n«hi\tY\n"\tQ\n»'],
  'TSV: a quote in the header': [tsv('b'), '"a\tb\n1\tx\n«2"\tx\n»'],
  'TSV: uneven rows, swallowed': [tsv('a'), 'a\tb\tc\n1\t"So\n2\tx\t12"\n', 'GUESSED_QUOTES'],
  'TSV: cells in every column': [tsv('b'), 'a\tb\tc\n"1\n2"\t"x\n\ny"\t"p\nq"\n«3\t"x\n\ny"\tr\n»'],
  'TSV: cells and no header': [tsv(1, { header: false }), '1\t"a\nb"\tc\n2\t"a\nb"\tc\n«1\tx\ty\n»'],
  'TSV: all quoted, rows in a cell': [tsv('a'), '"a"\t"b"\n"1"\t"x\n1\ty"\n«"1"\t"z"\n»', 'GUESSED_QUOTES'],
  'TSV: rows in a cell, by option': [tsv('a', { quote: 'double' }), 'a\tb\n1\t"x\n1\ty"\n«1\tz\n»'],
  'TSV: quotes around a key': [tsv('a'), 'a\tb\nHi\t5" x\n«"Hi"\ty\n»', 'GUESSED_QUOTES'],
  'backslashes keep letters apart': [csv('a', { quote: 'backslash' }), 'a,b\nn,1\n\\n,2\n\\N,3\n"\\\\",4\n«\\\\,5\n»'],

  'CR, with LF in a cell': [csv('a'), 'a,b\r1,"x\ny\nz\nw"\r«1,z\r»'],
  'CR, with LF in a name': [csv('a'), 'a,"b\nc"\r1,x\r«1,y\r»'],
  'CR, then CRLF at the end': [csv(), 'a\rx\r«x\r»y\r\n'],
  'CR rows, then LF rows': [csv('a'), `a,b\r1,x\r«1,y\r»${lines(9, (i) => `${i + 2},z`)}`, 'MIXED_LINE_ENDS'],
  'LF, with CR in cells': [csv('a'), 'a,b\n1,x\ry\rz\n2,"p\r1,q\r1,r"\n«1,y\n»'],
  'pasted CRLF files': [csv('a'), 'a,b\r,c\r\n1,x\r,p\r\n2,y\r,p\r\n«1,z\r,q\r\n»'],
  'CR CR LF in lines': [{}, 'a\r\r\n«a\r\na\n»\r\r\n«\n»'],
  'CR CR LF and a sep= line': [csv('b'), 'sep=:\r\r\na:b\r\r\n1:x\r\r\n«a:b\r\n2:"x"\r\r\n»'],
  'JSON Lines with CR, then LF': [jsonl('a'), '{"a":1}\r«{"a":1}\r»{"a":2}\n', 'MIXED_LINE_ENDS'],

  'BOMs before quotes': [csv('a'), `a,b\n1,x\n«${BOM}${BOM}"a","b"\r\n${BOM}"1",y\n»`],
  'a BOM before the header of one column': [csv('w'), `w\nx\n«${BOM}w\n»w\n`],
  'BOMs in JSON Lines': [jsonl('a'), `{"a":1}\n«${BOM}{"a":1}\n${BOM}\n»`],
  'BOMs in folded lines': [{ ignoreCase: true }, `a\n«${BOM}A\n»a${BOM}\n`],
  'BOMs before NULs': [{ zeroTerminated: true }, `a\0«${BOM}a\0»`],
  'a row that only resembles the header': [csv(), 'a,b\n"a,b"\n"""a""",b\n'],

  'remarks past the sample': [tsv('pos'), `${REMARKS}#site\tpos\ns\t1\n«t\t1\n»`, HEADER],
  'remarks, and no delimiter given': [csv('pos'), `${REMARKS}site\tpos\ns\t1\n«t\t1\n»`, HEADER],
  'remarks, and no key': [csv(), `#\n#\n${REMARKS}a;b\n1;x\n«1;x\n»`, HEADER],
  'remarks, and a number': [tsv(2), `${REMARKS}#site\tpos\ns\t1\n«t\t1\n»`, HEADER],
  'remarks as wide as the rows': [csv('v'), `${lines(80, (i) => `#r=${i},s=9`)}id,v\n1,x\n«2,x\n»`, HEADER],
  'remarks that name the key': [csv('b'), '# made from a, b\n# by me\na;b\n1;x\n«2;x\n»', HEADER],
  'remarks above one column': [csv('w'), `${REMARKS}w\nx\n«x\n»`, HEADER],
  'remarks, and no rows': [tsv('pos'), `${REMARKS}#site\tpos\n`, HEADER],
  'prose above the header': [csv('id'), `${PROSE}id;v\n1;x\n«1;y\n»`, HEADER],
  'rows that start like remarks': [csv(), '#hex,name\n#fff,white\n«#fff,white\n»red,red\n'],
  'skipped lines, blank ones too': [csv('a', { skipLines: 3 }), 'a,b\n\n"x\na,b\n1,x\n«1,y\n»'],
  'no skipped lines': [csv(undefined, { skipLines: 0, delimiter: ',' }), 'T,\na,b\n«a,b\n»'],
  'a skipped sep= line': [csv('b', { skipLines: 1 }), 'sep=:\na:b\n1:x\n«2:x\n»'],
  'skipped lines and no header': [csv(1, { skipLines: 1, header: false }), '1,x\r1,x\r«1,y\r»'],
  'skipped lines of JSON Lines': [{ key: 'a', skipLines: 1 }, 'log\n{"a":1}\n«{"a":1}\n»'],
  'more skipped lines than there are': [{ skipLines: 9 }, 'a\na\n'],

  'decimal commas': [bare(1), '1,5;2,5\n1,6;2,5\n«1,5;3,5\n»'],
  'commas in names': [bare(1), 'Lee, A, Jr|5\nLee, B, Sr|6\n', 'GUESSED_DELIMITER'],
  'commas beside uneven tabs': [bare(1), 'a, b\t1\na, c\t1\t2\na, d\t1\t2\t3\n', 'GUESSED_DELIMITER'],
  'two delimiters in every row': [bare(2), '1,x;y;z\n«2,u;y;w\n»', 'GUESSED_DELIMITER'],
  'a list of names': [bare(1), 'Lee, A\n«Lee, B\n»', 'GUESSED_DELIMITER'],
  'a number that is a name': [csv(1), 'a,1\nx,p\n«y,p\n»'],
  'a number that a cell holds': [csv(1), ',v\n1,a\n«1,b\n»'],
  'a name and a number': [csv(['a', 3]), 'a,b,c\n1,x,p\n«1,y,p\n»1,y,q\n'],
  'a wide row that ends empty': [csv('m'), 'n,m\nA,a\nB, Jr,\nC,c\nD,d\n', 'WIDE_ROWS'],
  'a delimiter after every row': [csv('b'), 'a,b\n1,x,\n«2,x,\n»'],
  'row names with no column': [tsv('a'), 'a\tb\nr1\t1\tx\nr2\t1\ty\n', 'WIDE_ROWS'],
  'CSV that nothing names': [{}, 'a,b\n1,"x\nz\ny"\n2,"p\n«z\n»q"\n', 'GUESSED_FORMAT'],

  'empty lines, kept': [{ keepEmpty: true, trim: true }, 'a\n\n \n«a\n»\n'],
  'empty cells, kept': [csv(['a', 'b'], { keepEmpty: true }), 'a,b,c\n,,1\n"",,1\n,,\n«\n»x,,1\n«x,,2\n»'],
  'null, kept': [jsonl('a', { keepEmpty: true }), '{"a":null}\n{"a":null}\n{"a":""}\n{"a":""}\n{"a":0}\n«{"a":0}\n»'],
  'NaN as a key': [
    jsonl('a'),
    '{"a":NaN}\n{"a":"NaN"}\n{"a":Infinity}\n{"a":-Infinity}\n«{"a": NaN,"b":[Infinity]}\n»',
  ],
  "jq's brackets": [
    jsonl('.["a.b"][1]."c d"?'),
    '{"a.b":[0,{"c d":1}]}\n«{"a.b":[1,{"c d":1}]}\n»{"a":{"b":[0,{"c d":1}]}}\n',
  ],
  "jq's dots": [jsonl(['.a.b', 't[0]']), '{"a":{"b":1},"a.b":2,"t":[1]}\n«{"a":{"b":1},"a.b":3,"t":[1]}\n»'],
  "a member named as jq's path": [jsonl('.a'), '{".a":1,"a":7}\n{"a":7,".a":2}\n«{"a":8,".a":2}\n»'],
  'the most keys, as jq spells them': [
    jsonl(Array.from({ length: 32 }, (_, i) => `.[${i}]`)),
    `[${'1,'.repeat(31)}1]\n[${'1,'.repeat(31)}2]\n«[${'1,'.repeat(31)}2,3]\n»`,
  ],
  'a log in brackets': [{}, '[2024-01-01] a\n[1]\n«[1]\n»'],
  'a block of code': [{}, '{\n  run();\n«  run();\n»}\n'],
  'a document, as lines': [{ format: 'lines' }, '[\n1,\n«1,\n»1]\n'],
};

describe.each([{}, { asFile: true, chunkBytes: 7 }])('cut as %j', (cut) => {
  test.each(Object.entries(CASES))('%s', async (_, [options, text, ...codes]) => {
    const { head, kept, dropped, notices, error } = await sift(text.replace(/[«»]/g, ''), options, cut);
    expect(error).toBeUndefined();
    expect(`${dropped}`).toBe(Array.from(text.matchAll(/«(.*?)»/gs), ([, part]) => part).join(''));
    expect(`${head}${kept}` === text.replace(/«.*?»/gs, '')).toBe(true);
    expect(notices.map(({ code }) => code.replace('DEDUP_', ''))).toEqual(codes);
  });
});

test.each([
  ['an array', '[\n  1,\n  1,\n  2\n]\n', "'.[]'"],
  ['an array with a record on each line', '[{"a":1},\r\n{"a":1}]', "'.[]'"],
  ['an array of long records', `[{"a":"${'x'.repeat(70_000)}"},\n{"a":1}]`, "'.[]'"],
  ['an array that is cut short', '\r[\r  {\r    "a": 1\r', "'.[]'"],
  ['an object around an array', '{\n  "rows": [\n    {"a": 1}\n  ]\n}\n', "'.rows[]'"],
  ['a series of objects', '{ "a": 1,\n  "b": 2 }\n{ "a": 1,\n  "b": 2 }\n', '.'],
])('%s of several lines is refused, with its conversion', async (_, text, filter) => {
  for (const options of [{}, { key: 'a' }, { format: 'jsonl', onError: 'skip' }]) {
    const { error, kept } = await sift(text, options, { chunkBytes: 1000 });
    expect([error.message, kept.length]).toEqual([expect.stringContaining(`jq -c ${filter}`), 0]);
  }
});

test.each(['"a \\"b\\" c"', '"12\\""', '"a\n\\"b"'])('the error for %j names the option', async (field) => {
  const { error } = await sift(`a,b\n1,${field}\n2,"x"\n`, csv('a'));
  expect(error.message).toMatch(/line 2.*\n.*quote: "backslash"/);
});

test.each(['-NaN', 'nan', 'Infinit', '+Infinity', 'NaNa'])('%s is no JSON number', async (value) => {
  expect((await sift(`{"a":${value}}\n`, jsonl('a'))).error.message).toMatch(/line 1: invalid JSON/);
});
