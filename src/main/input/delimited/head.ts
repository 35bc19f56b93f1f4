// Reads what stands before the rows of CSV or TSV: a `sep=` line, titles and the header. It settles the delimiter on the way.
import { DedupError } from '../../../shared/errors.js';
import { missingEnding, wholeLineBytes } from '../../../shared/records/borders.js';
import { MAX_RECORD_BYTES } from '../../../shared/records/scan-chunk.js';
import { CR, LF, TAB, threadScanner } from '../../../shared/records/scanner.js';
import type { Dialect, Format } from '../../../shared/records/types.js';
import { SAMPLE_BYTES } from '../format.js';
import type { Reading } from '../options.js';
import type { ReadBuffer } from '../read-buffer.js';
import { columnsNamed, headerByKeys, headerByShape } from './header.js';
import { commonWidth, type Row, sampleRows } from './sample.js';

/** Of two that fit equally well the earlier wins: commas and bars also turn up inside fields. */
const DELIMITERS = [...Buffer.from('\t;,|')];
/** How long a slow pipe gets to fill the sample, before its first rows have to do. */
const PATIENCE_MS = 200;
const ROWS_TO_GIVE_UP = 10;

export interface Head {
  readonly dialect: Dialect;
  /** The `sep=` line and the titles. */
  readonly titles: Uint8Array;
  /** With its terminator. Empty if there is no header, or no row. */
  readonly header: Uint8Array;
  readonly names: readonly string[];
  /** There are no rows at all. */
  readonly isEmpty: boolean;
  /** What was taken from the input. */
  readonly sizeBytes: number;
  readonly lines: number;
}

/** What the sample shows of the head, with each title apart. */
type SampleHead = Pick<Head, 'dialect' | 'header' | 'names' | 'sizeBytes'> & { readonly titles: Uint8Array[] };

/** The sample as one delimiter splits it. */
interface Split {
  readonly delimiter: number | undefined;
  readonly rows: Row[];
  /** The header's index among the rows; 0 if none is wanted, and -1 if no row names the keys. */
  readonly header: number;
}

function bestSplit(
  sample: Buffer,
  lines: Dialect,
  given: number | undefined,
  reading: Reading,
  isLast: boolean,
): Split {
  const { keys, header: hasHeader } = reading;
  const split = (delimiter: number | undefined): Split => {
    const rows = sampleRows(sample, { ...lines, delimiter }, isLast);
    if (!hasHeader) return { delimiter, rows, header: 0 };
    return { delimiter, rows, header: keys.length > 0 ? headerByKeys(rows, keys) : headerByShape(rows) };
  };
  if (given !== undefined) return split(given);
  const rank = ({ rows, delimiter }: Split): number => {
    const common = commonWidth(rows);
    return common.rows * 2 ** 20 + (delimiter === TAB && common.rows > 0 ? 2 ** 19 : common.width);
  };
  const splits = DELIMITERS.map(split).sort((a, b) => rank(b) - rank(a));
  const isWide = ({ rows, header }: Split): boolean =>
    hasHeader ? rows[header]?.fields.length > 1 : commonWidth(rows).rows * 2 >= rows.length;
  const single = split(undefined);
  return splits.find(isWide) ?? (single.header >= 0 ? single : splits[0]);
}

function unknownKey(name: string, problem: string, names: readonly string[], reading: Reading): DedupError {
  const text = names.join('');
  const isGarbled = text.includes('\ufffd') || text.includes('\0');
  const listed = names.slice(0, 60).map((column) => JSON.stringify(column.slice(0, 60)));
  const columns = `The columns are ${listed.join(', ')}${names.length > listed.length ? ', ...' : ''}.`;
  const advice = isGarbled ? ` They are not UTF-8: try ${reading.spell('encoding')}.` : '';
  return new DedupError('ERR_DEDUP_UNKNOWN_KEY', `${name}: ${problem}\n${columns}${advice}`);
}

function namedColumn(key: string, names: readonly string[], name: string, reading: Reading): number {
  const columns = columnsNamed(key, names);
  if (columns.length === 1) return columns[0];
  const byNumber = `Column numbers need ${reading.spell('header', false)}.`;
  if (columns.length > 1) throw unknownKey(name, `several columns are named "${key}". ${byNumber}`, names, reading);
  throw unknownKey(name, `no column is named "${key}".${/^\d+$/.test(key) ? ` ${byNumber}` : ''}`, names, reading);
}

function numberedColumn(key: string, rows: readonly Row[], name: string, reading: Reading): number {
  const width = Math.max(...rows.map((row) => row.fields.length));
  if (/^[1-9]\d*$/.test(key) && Number(key) <= width) return Number(key) - 1;
  const problem = `with ${reading.spell('header', false)}, a key is a column number from 1 to ${width}, not "${key}"`;
  throw new DedupError('ERR_DEDUP_UNKNOWN_KEY', `${name}: ${problem}`);
}

function withoutTerminator(row: Uint8Array, { stripCr }: Dialect): Uint8Array {
  return Uint8Array.from(row.subarray(0, stripCr && row.at(-1) === LF && row.at(-2) === CR ? -2 : -1));
}

function describe(sample: Buffer, split: Split, lines: Dialect, name: string, reading: Reading): SampleHead {
  const { rows, delimiter } = split;
  const dialect: Dialect = { ...lines, syntax: 'delimited', delimiter, columns: commonWidth(rows).width };
  const none = { dialect, titles: [], header: Buffer.alloc(0), names: [], sizeBytes: 0 };
  if (rows.length === 0) return none;
  if (!reading.header) {
    return {
      ...none,
      dialect: { ...dialect, keys: reading.keys.map((key) => numberedColumn(key, rows, name, reading)) },
    };
  }
  const index = split.header < 0 ? headerByShape(rows) : split.header;
  const { start, end, fields: names, isMalformed } = rows[index];
  if (isMalformed && reading.onError === 'fail') return { ...none, sizeBytes: start };
  const keys = reading.keys.map((key) => namedColumn(key, names, name, reading));
  const header = Buffer.from(sample.subarray(start, end));
  // In a keyed list of one column, a value that equals the column's name is a value like any other.
  const repeat = keys.length > 0 && names.length === 1 ? undefined : withoutTerminator(header, lines);
  const titles = rows.slice(0, index).map((row) => sample.subarray(row.start, row.end));
  return { dialect: { ...dialect, keys, header: repeat }, titles, header, names, sizeBytes: end };
}

/** Whether more input could still change the reading much. */
function isInconclusive({ rows, header }: Split, isFull: boolean): boolean {
  if (rows.length === 0) return true;
  if (header < 0) return !isFull && rows.length < ROWS_TO_GIVE_UP;
  return !isFull && rows.length < 3 && rows[header].fields.length === 1;
}

function wholeLines(buffer: ReadBuffer, sampleBytes: number, lines: Dialect): { sample: Buffer; isLast: boolean } {
  const bytes = buffer.bytes.subarray(0, sampleBytes);
  if (!buffer.ended || bytes.length < buffer.bytes.length) {
    return { sample: bytes.subarray(0, wholeLineBytes(bytes, lines)), isLast: false };
  }
  return { sample: Buffer.concat([bytes, Buffer.from(missingEnding(bytes.at(-1), lines))]), isLast: true };
}

/** Takes the head from `buffer`. A malformed header is left there, to fail as a record does. */
export async function readHead(
  buffer: ReadBuffer,
  source: { name: string; format: Format; lines: Dialect },
  reading: Reading,
): Promise<Head> {
  const { name, lines } = source;
  await buffer.fill(SAMPLE_BYTES, PATIENCE_MS);
  for (let sampleBytes = SAMPLE_BYTES; ; ) {
    const { sample, isLast } = wholeLines(buffer, sampleBytes, lines);
    const [sepLine = '', sep] = /^"?sep=([\t -~])"?(?:\r\n|[\r\n\0])/i.exec(sample.toString('latin1', 0, 9)) ?? [];
    const given = reading.delimiter ?? sep?.charCodeAt(0) ?? (source.format === 'tsv' ? TAB : undefined);
    const body = sample.subarray(sepLine.length);
    const split = bestSplit(body, lines, given, reading, isLast);
    const isFull = buffer.bytes.length >= sampleBytes;
    if (isLast || !isInconclusive(split, isFull) || (isFull && sampleBytes > MAX_RECORD_BYTES)) {
      const head = describe(body, split, lines, name, reading);
      const taken = sample.subarray(0, sepLine.length + head.sizeBytes);
      const titles = Buffer.concat([sample.subarray(0, sepLine.length), ...head.titles]);
      threadScanner().input(taken.length).set(taken);
      const sizeBytes = Math.min(taken.length, buffer.bytes.length);
      const isEmpty = split.rows.length === 0;
      const result = { ...head, titles, isEmpty, sizeBytes, lines: threadScanner().countLines(0, taken.length) };
      buffer.skip(sizeBytes);
      return result;
    }
    if (isFull) sampleBytes = Math.min(sampleBytes * 4, MAX_RECORD_BYTES + 1);
    await buffer.fill(sampleBytes, PATIENCE_MS, buffer.bytes.length);
  }
}
