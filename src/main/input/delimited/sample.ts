// Splits the first rows into strings, for finding the delimiter and header. The scanner does the parsing.

import { KEEP, LONG_PART, PENDING } from '../../../shared/records/scanner/abi.js';
import { threadScanner } from '../../../shared/records/scanner.js';
import type { Dialect } from '../../../shared/records/types.js';

const SAMPLE_ROWS = 100;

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

/** The first rows that are not empty. `sample` ends in a terminator. */
export function sampleRows(sample: Buffer, dialect: Dialect, isLast: boolean): Row[] {
  const scanner = threadScanner();
  scanner.scanBytes(
    sample,
    { ...dialect, syntax: 'delimited', ignoreCase: false, trim: false, onError: 'keep' },
    isLast,
  );
  const { ends, verdicts, keys } = scanner;
  const rows: Row[] = [];
  for (let record = 0, key = 0, start = 0; record < ends.length && rows.length < SAMPLE_ROWS; start = ends[record++]) {
    const end = ends[record];
    const isMalformed = verdicts[record] === KEEP;
    if (!isMalformed && verdicts[record] !== PENDING) continue;
    const fields = isMalformed
      ? [sample.toString('utf8', start, end).trim()]
      : splitKey(Buffer.from(keys.data.subarray(keys.starts[key], keys.ends[key++])));
    rows.push({ start, end, fields, filled: fields.filter((field) => field.trim()).length, isMalformed });
  }
  return rows;
}

/** The most common width above one, and how many rows have it. Of two as common, the wider. */
export function commonWidth(rows: readonly Row[]): { width: number; rows: number } {
  const counts = new Map<number, number>();
  for (const { fields } of rows) {
    if (fields.length > 1) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  }
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [1, 0];
  return { width, rows: count };
}
