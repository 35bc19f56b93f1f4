// Notices CSV or TSV that is read as lines because nothing names its format, and whose cells hold line ends.
import { wholeLineBytes } from '../../../shared/records/borders.js';
import type { Dialect } from '../../../shared/records/types.js';
import { SAMPLE_BYTES } from '../format.js';
import type { Notice } from '../notices.js';
import type { Reading } from '../options.js';
import { chooseSplit } from './delimiter.js';

const OPEN_CELL = /(?<![^\n,;\t|])"[^"\n]*(?:""[^"\n]*)*\n/;

export function noticeHiddenRows(start: Buffer, name: string, lines: Dialect, { spell }: Reading): Notice[] {
  const bytes = start.subarray(0, wholeLineBytes(start.subarray(0, SAMPLE_BYTES), lines));
  const cell = bytes.includes('"') ? bytes.toString('latin1').search(OPEN_CELL) : -1;
  if (cell < 0) return [];
  // From the line of that cell, since only so many rows are looked at.
  const sample = { bytes: bytes.subarray(bytes.lastIndexOf('\n', cell) + 1), isLast: false, lines };
  const { rows, dialect } = chooseSplit(sample, { given: undefined, findHeader: undefined, hasKeys: false });
  const isRegular = rows.every((row) => row.fields.length === dialect.columns && row.fields.length > 1);
  if (!isRegular || !rows[0]?.fields.some((field) => field.includes('\n'))) return [];
  const problem = `${name} is read as lines, but looks like CSV or TSV with cells of several lines`;
  return [
    {
      code: 'DEDUP_GUESSED_FORMAT',
      message: `${problem}. Use ${spell('format', 'csv')} or ${spell('format', 'lines')}.`,
    },
  ];
}
