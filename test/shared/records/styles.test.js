// Writes rows as each kind of program does, and compares with the values that they were written from.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { cutting, repeating, textOf } from './arbitraries.js';
import { expectedSift, expectSift, sift } from './harness.js';

const NAMES = ['one', 'two', 'three'];
const LETTERS = ['a', 'é', ' ', ',', '"', '"', '\\', 'y'.repeat(20)];
const doubled = (text) => `"${text.replaceAll('"', '""')}"`;
const ifNeeded = (text) => (/[",\t\r\n]/.test(text) ? doubled(text) : text);

/** The options, the delimiter, what a value may hold beyond `LETTERS`, and how it is written. */
const STYLES = {
  'CSV, quoted where needed': [{ delimiter: ',' }, ',', ['\n', '\r\n', '\t'], ifNeeded],
  'CSV, all quoted': [{}, ',', ['\n', '\r\n', '\r'], doubled],
  'backslashes in quotes': [{ quote: 'backslash' }, ',', ['\n'], (text) => `"${text.replace(/["\\]/g, '\\$&')}"`],
  'backslashes alone': [{ quote: 'backslash' }, ',', ['\n'], (text) => text.replace(/["\\,\n]/g, '\\$&')],
  'CSV with no quoting': [{ quote: 'none', delimiter: ';' }, ';', [], String],
  'TSV with no quoting, by option': [{ quote: 'none' }, '\t', [], String],
  'TSV from a spreadsheet': [{}, '\t', ['\n', '\r\n'], ifNeeded],
  'TSV with tabs in cells, by option': [{ quote: 'double' }, '\t', ['\n', '\t'], ifNeeded],
};

const rowsOf = (units) =>
  fc
    .tuple(fc.integer({ min: 2, max: 3 }), repeating(textOf(units, 4), 20))
    .chain(([width, values]) =>
      fc.tuple(
        fc.constant(NAMES.slice(0, width)),
        fc.array(fc.array(fc.constantFrom('b', ...values), { minLength: width, maxLength: width }), { maxLength: 12 }),
      ),
    );
const lineEnd = fc.constantFrom('\n', '\r\n', '\r', '\r\r\n');
const column = fc.constantFrom(undefined, 0, 1);

async function readBack([names, values], end, at, cut, [options, delimiter, , write], keyOf = (text) => text) {
  const [header, ...rows] = [names, ...values].map((fields) => fields.map(write).join(delimiter) + end);
  const format = delimiter === '\t' ? 'tsv' : 'csv';
  const result = await sift(header + rows.join(''), { ...options, format, key: names[at] }, cut);
  const expected = expectedSift(rows, (_, index) => {
    const fields = values[index].map(keyOf);
    return fields.every((field) => /^[ \t]*$/.test(field)) ? null : JSON.stringify(fields[at] ?? fields);
  });
  expect(`${result.head}`).toBe(header);
  expect(result.kept.length + result.dropped.length).toBe(Buffer.byteLength(rows.join('')));
  return { result, expected };
}

test.each(Object.entries(STYLES))('%s', (_, style) => {
  const property = fc.asyncProperty(rowsOf([...LETTERS, ...style[2]]), lineEnd, column, cutting, async (...drawn) => {
    const { result, expected } = await readBack(...drawn, style);
    expectSift(result, expected);
    expect(result.notices).toEqual([]);
  });
  return fc.assert(property, runs(60));
});

test('TSV with no quoting has a row on each line, with no option', () => {
  // A field that is quoted from end to end compares unquoted, as a spreadsheet's does.
  const unquoted = (text) =>
    text.replace(/^( *)"((?:[^"]|"")*)"( *)$/, (_, a, b, c) => a + b.replaceAll('""', '"') + c);
  const property = fc.asyncProperty(rowsOf(LETTERS), lineEnd, column, cutting, async (...drawn) => {
    const { result, expected } = await readBack(...drawn, [{}, '\t', [], String], unquoted);
    const isAnnounced = result.notices.some(({ message }) => message.includes('for one quoted field'));
    if (!isAnnounced) expectSift(result, expected);
  });
  return fc.assert(property, runs(150));
});

test('TSV from a spreadsheet with tabs in its cells is read right, or the guess is announced', () => {
  // A cell that both starts and ends with a tab or a line end leaves lone quotes, as a list of words has.
  const unpadded = (text) => text.replace(/^[\t\n](.*[\t\n])?$/s, '$&z');
  const style = [{}, '\t', [], (text) => ifNeeded(unpadded(text))];
  const property = fc.asyncProperty(
    rowsOf([...LETTERS, '\t', '\t', '\n']),
    lineEnd,
    column,
    cutting,
    async (...drawn) => {
      const { result, expected } = await readBack(...drawn, style, unpadded);
      if (!result.notices.some(({ code }) => code === 'DEDUP_GUESSED_QUOTES')) expectSift(result, expected);
    },
  );
  return fc.assert(property, runs(150));
});
