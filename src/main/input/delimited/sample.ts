// Splits the first rows into strings, for finding the delimiter and header. The scanner does the parsing.

import { KEEP, LONG_PART, PENDING, SIGN_INNER_QUOTE, SIGN_WORDS } from '../../../shared/records/scanner/abi.js';
import { QUOTE, TAB, threadScanner } from '../../../shared/records/scanner.js';
import type { Dialect } from '../../../shared/records/types.js';

const SAMPLE_ROWS = 100;
/** What hardly anything but a spreadsheet writes: a quoted first name, or a quoted field with doubled quotes in it. */
const SPREADSHEET_FIELD = /^"[^"\t\r\n]+"\t"|(?<![^\t\r\n])"[^"\t\r\n]*(?:""[^"\t\r\n]*)+"(?![^\t\r\n])/;

export interface Row {
  /** Offsets in the sample. The end is past the terminator. */
  readonly start: number;
  readonly end: number;
  /** A malformed row is one field. */
  readonly fields: string[];
  /** How many fields are not blank. */
  readonly filled: number;
  readonly isMalformed: boolean;
}

/** The start of an input. `bytes` ends in a terminator. */
export interface Sample {
  readonly bytes: Buffer;
  /** Nothing follows. */
  readonly isLast: boolean;
  /** Its line ends, and its quoting if that is known. */
  readonly lines: Dialect;
}

/** The sample as one delimiter splits it. */
export interface Split {
  readonly dialect: Dialect;
  /** The first rows that are not empty. */
  readonly rows: Row[];
}

/** In a whole row's key, each field is followed by its length. */
function splitKey(key: Buffer): string[] {
  const fields = [];
  for (let end = key.length; end > 0; ) {
    const isLong = key[end - 1] === LONG_PART;
    const sizeBytes = isLong ? key.readUInt32LE(end - 5) : key[end - 1];
    end -= (isLong ? 5 : 1) + sizeBytes;
    fields.push(key.toString('utf8', end, end + sizeBytes));
  }
  return fields.reverse();
}

function splitAs({ bytes, isLast }: Sample, dialect: Dialect): Split {
  const scanner = threadScanner();
  scanner.scanBytes(bytes, { ...dialect, ignoreCase: false, trim: false, keepEmpty: false, onError: 'keep' }, isLast);
  const { ends, verdicts, keys } = scanner;
  const rows: Row[] = [];
  for (let record = 0, key = 0, start = 0; record < ends.length && rows.length < SAMPLE_ROWS; start = ends[record++]) {
    const end = ends[record];
    const isMalformed = verdicts[record] === KEEP;
    if (!isMalformed && verdicts[record] !== PENDING) continue;
    const fields = isMalformed
      ? [bytes.toString('utf8', start, end).trim()]
      : splitKey(Buffer.from(keys.data.subarray(keys.starts[key], keys.ends[key++])));
    rows.push({ start, end, fields, filled: fields.filter((field) => field.trim()).length, isMalformed });
  }
  return { dialect: { columns: commonWidth(rows).width, ...dialect }, rows };
}

export const shareOf = (rows: readonly Row[], fits: (row: Row) => boolean): number =>
  rows.filter(fits).length / Math.max(rows.length, 1);

/** Whether a quote is text depends on the rows' width, which depends on the quotes. Each reading proposes one. */
function splitTabs(sample: Sample, dialect: Dialect): Split {
  if (!sample.bytes.includes(QUOTE)) return splitAs(sample, { ...dialect, quoting: 'unlikely' });
  const quoted = splitAs(sample, { ...dialect, quoting: 'likely' });
  const hasInnerQuote = threadScanner().get(SIGN_WORDS + 2 * SIGN_INNER_QUOTE) > 0;
  const regularity = ({ rows, dialect: { columns } }: Split): number =>
    shareOf(rows, (row) => row.fields.length === columns);
  if (!hasInnerQuote && regularity(quoted) === 1 && SPREADSHEET_FIELD.test(sample.bytes.toString('latin1')))
    return quoted;
  const widths = new Set(
    [quoted, splitAs(sample, { ...dialect, quoting: 'none' })].map((split) => split.dialect.columns),
  );
  const splits = [...widths].map((columns) => splitAs(sample, { ...dialect, quoting: 'unlikely', columns }));
  const fitsFirstRow = ({ rows, dialect: { columns } }: Split): number => Number(rows[0]?.fields.length === columns);
  return splits.sort((a, b) => regularity(b) - regularity(a) || fitsFirstRow(b) - fitsFirstRow(a))[0];
}

export function splitSample(sample: Sample, delimiter: number | undefined): Split {
  const dialect: Dialect = { ...sample.lines, syntax: 'delimited', delimiter };
  return delimiter === TAB && !dialect.quoting ? splitTabs(sample, dialect) : splitAs(sample, dialect);
}

export const sliceOf = (sample: Sample, start: number, end = sample.bytes.length): Sample => ({
  ...sample,
  bytes: sample.bytes.subarray(start, end),
  isLast: sample.isLast || end < sample.bytes.length,
});

/** The most common width above one, and how many rows have it. Of two as common, the wider. */
export function commonWidth(rows: readonly Row[]): { width: number; rows: number } {
  const counts = new Map<number, number>();
  for (const { fields } of rows) {
    if (fields.length > 1) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  }
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [1, 0];
  return { width, rows: count };
}
