// Damages valid files at random. `SEED=n RUNS=100` runs other and more cases.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { comparison, cutting } from './arbitraries.js';
import { sift } from './harness.js';

const SAMPLES = [
  ['csv', 'id', 'Report\n\nid,note,n\r\n1,"a ""b""\nc",2\r\n2,5" x,3\n"1", "é,",\n,,\n3,"",4\n2,b,3\n'],
  ['tsv', 'id', 'id\tnote\n1\t"a\tb"\n2\t"x" y\n1\tÉ\n\t\n'],
  ['tsv', 'id', '##a,"b\n##c\n#w\tid\tn\n"\t1\t"\n"So\t2\tx\nit"\t1\t"a\n\nb"\n\ufeff#w\tid\tn\n5" x\t\t""\n'],
  ['csv', 2, 'id,v\r1,"a \\"b\\"\nc"\r2,a\\,b\r\r\n3,"\\\\"\r4,,x\r'],
  ['jsonl', '.t[0]', '{"t":[NaN]}\r\r\n\ufeff{"t":[-Infinity],".t[0]":null}\n{"t":[""]}\n'],
  ['jsonl', 'u.id', '{"u":{"id":"\\ud83d\\ude00 É"},"l":[1,-2.5e3,null]}\n\n{"u":{"id":[true,{"a":"\\""}]}}\r\n[]\n'],
  ['lines', undefined, 'alpha\r\n Straße \nalpha\n\n東京\u3000\nSTRASSE\n'],
];
const MARKS = [...Buffer.from('"",\n\n\r\t\\{}[]: \0u'), 0xc3, 0xff, 0xe2];

const edit = fc.tuple(
  fc.nat(),
  fc.nat(3),
  fc.array(fc.oneof(fc.constantFrom(...MARKS), fc.nat(255)), { maxLength: 3 }),
);

function mutate(bytes, edits) {
  return Buffer.from(edits.reduce((list, [at, cut, add]) => list.toSpliced(at % list.length, cut, ...add), [...bytes]));
}

const sorted = (...buffers) => Buffer.concat(buffers).sort().toString('latin1');
const visible = (buffer) => buffer.toString('latin1').replace(/[\s,;|"]|\xef\xbb\xbf/g, '');

test.each(SAMPLES)('damaged %s gives one result however it is cut, and loses no byte', (format, key, text) => {
  const choices = fc.record({
    key: fc.constantFrom(key, undefined),
    onError: fc.constantFrom('fail', 'keep', 'skip'),
    quote: fc.constantFrom(undefined, ...(format.endsWith('sv') ? [undefined, 'backslash', 'none'] : [])),
    skipLines: fc.constantFrom(undefined, undefined, 1),
    keepEmpty: fc.boolean(),
  });
  const edits = fc.array(edit, { maxLength: 8 });
  const property = fc.asyncProperty(edits, choices, comparison, cutting, async (list, chosen, compared, cut) => {
    const content = Buffer.concat([mutate(Buffer.from(text.repeat(2)), list), Buffer.from('\n')]);
    const options = { format, ...chosen, ...compared };
    const view = ({ error, head, kept, dropped, keys, notices }) => [
      error?.message.split(':')[0],
      head,
      kept,
      dropped,
      keys,
      notices,
    ];
    const whole = await sift(content, options);
    expect(view(await sift(content, options, cut))).toEqual(view(whole));
    if (whole.error || content[0] >= 0xef) return;
    const headBytes = content.length - whole.kept.length - whole.dropped.length;
    expect(sorted(whole.kept, whole.dropped)).toBe(sorted(content.subarray(headBytes)));
    // Empty rows above a header are the only bytes that go nowhere.
    expect(visible(whole.head)).toBe(visible(content.subarray(0, headBytes)));
  });
  return fc.assert(property, runs(400));
});

test.each([
  ['gzip', (text) => gzipSync(text)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('damaged %s ends in a result or in an error that names the input', (_, encode) => {
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 3 }), cutting, async (edits, cut) => {
    const { error, kept } = await sift(mutate(encode('a😀\nb\na😀\n'), edits), {}, cut);
    if (error) expect(error.message).toMatch(/^input/);
    if (edits.length === 0) expect(kept.toString()).toBe('a😀\nb\n');
  });
  return fc.assert(property, runs(150));
});
