import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { comparison, cutting, normalized, repeating, textOf } from './arbitraries.js';
import { expectedSift, expectSift, sift } from './harness.js';

const NAMES = ['one', 'two', 'three'];
const value = textOf(['a', 'A', 'é', '東', ',', ';', '\t', '"', '\n', '\r\n', ' ', '1,2,3\n', 'y'.repeat(130)], 4);

/** A quote may stand in a bare field, but not at its start. */
function writeField(text, isQuoted, delimiter) {
  const needsQuotes = isQuoted || text.includes(delimiter) || /^ *"|[\r\n]/.test(text);
  return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
}

const table = fc.constantFrom(',', ';', '\t').chain((delimiter) =>
  repeating(value, 60).chain((values) => {
    const field = fc.tuple(fc.constantFrom('', ...values), fc.boolean()).map((f) => writeField(...f, delimiter));
    const fields = fc.oneof(fc.array(field, { minLength: 3, maxLength: 3 }), fc.array(field, { maxLength: 4 }));
    const row = fc.tuple(fields, fc.constantFrom('\n', '\r\n')).map(([list, end]) => list.join(delimiter) + end);
    return fc.record({ delimiter: fc.constant(delimiter), rows: fc.array(row, { maxLength: 25, size: 'max' }) });
  }),
);

test('rows and keys are those that csv-parse finds, however the input is cut', () => {
  const keys = fc.shuffledSubarray([0, 1, 2]);
  const property = fc.asyncProperty(table, keys, comparison, cutting, async (input, columns, options, cut) => {
    const { delimiter, rows } = input;
    const settings = { delimiter, record_delimiter: ['\r\n', '\n'], relax_column_count: true, relax_quotes: true };
    const parsed = parse(rows.join(''), settings);
    expect(parsed.length).toBe(rows.length);
    const expected = expectedSift(rows, (_, index) => {
      const fields = parsed[index];
      if (fields.every((field) => /^[ \t]*$/.test(field))) return null;
      const parts = columns.length > 0 ? columns.map((column) => fields[column]) : fields;
      return parts.includes(undefined) ? undefined : JSON.stringify(parts.map((part) => normalized(part, options)));
    });
    const header = `${NAMES.join(delimiter)}\n`;
    const key = columns.map((column) => NAMES[column]);
    const result = await sift(
      header + rows.join(''),
      { ...options, format: 'csv', quote: 'double', delimiter, key },
      cut,
    );
    expect(result.head.toString()).toBe(header);
    expectSift(result, expected);
    expect(result.counts.lines).toBe((header + rows.join('')).split('\n').length - 1);
  });
  return fc.assert(property, runs(600));
});

describe.each([{ asFile: true, chunkBytes: 3 }, { chunkBytes: 3 }, {}])('cut as %j', (cut) => {
  const csv = (text, options) => sift(text, { format: 'csv', key: 'id', ...options }, cut);

  test('a fault is placed by its line, counting those inside quotes', async () => {
    const { kept, error } = await csv('Title\n\nid,v\n1,"a\nb"\n1,c\n2,"d"e\n3,f\n');
    expect(kept.toString()).toBe('1,"a\nb"\n');
    expect(error.message).toMatch(/^input, line 7: a quoted field/);
  });

  test('a stray quote costs one line when malformed rows are skipped or kept', async () => {
    const text = 'id,v\n1,"open\n2,b\n3,"c"\n2,d\n4,"open again\n3,e\n';
    expect((await csv(text, { onError: 'skip' })).kept.toString()).toBe('2,b\n3,"c"\n');
    expect((await csv(text, { onError: 'keep' })).dropped.toString()).toBe('2,d\n3,e\n');
  });

  test('in TSV, quotes that do not pair up are text', async () => {
    const { kept, error } = await csv('id\tv\n1\t"Hi" she said\n2\t"open\n1\tx\n3\t"a\tb\nc"\n3\ty\n', {
      format: 'tsv',
    });
    expect([kept.toString(), error]).toEqual(['1\t"Hi" she said\n2\t"open\n3\t"a\tb\nc"\n', undefined]);
  });

  test('a quoted field may follow spaces', async () => {
    const { dropped } = await csv('v, id\n"a, b", "1"\nc, 1\n "d,\ne" ,1\n', { trim: true });
    expect(dropped.toString()).toBe('c, 1\n "d,\ne" ,1\n');
  });

  test('a quoted field that holds a whole table is one field', async () => {
    const row = `1,"${'7,x\n'.repeat(400)}"\n`;
    expect((await csv(`id,v\n${row}7,x\n${row}`)).kept.toString()).toBe(`${row}7,x\n`);
  });
});
