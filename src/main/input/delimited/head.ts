// Reads what stands before the rows of CSV or TSV: a `sep=` line, titles and the header. It settles the delimiter on the way.
import { wholeLineBytes, withEnding } from '../../../shared/records/borders.js';
import { MAX_RECORD_BYTES } from '../../../shared/records/scan-chunk.js';
import { TAB, threadScanner } from '../../../shared/records/scanner.js';
import type { Dialect, Format } from '../../../shared/records/types.js';
import { SAMPLE_BYTES, SAMPLE_PATIENCE_MS } from '../format.js';
import { counted, type Notice, showByte } from '../notices.js';
import type { Reading } from '../options.js';
import type { ReadBuffer } from '../read-buffer.js';
import { columnByNumber, columnInHeader } from './columns.js';
import { chooseSplit, type Search } from './delimiter.js';
import { columnsNamed, firstRowIfItFits, guessHeader } from './header.js';
import { belowRemarks, type Layout, leadingRemarks, searchByName } from './remarks.js';
import { type Sample, sliceOf } from './sample.js';

const ROWS_TO_GIVE_UP = 10;
/** How far a header is looked for under titles that are not marked as remarks. */
const MAX_TITLE_BYTES = 1 << 20;
const SEP_LINE = /^"?sep=([\t -~])"?(?:\r*\n|[\r\0])/i;

export interface Head {
  readonly dialect: Dialect;
  /** The `sep=` line and the titles. */
  readonly titles: Uint8Array;
  /** With its terminator. Empty if there is no header, or no row. */
  readonly header: Uint8Array;
  readonly names: readonly string[];
  /** How many fields each row of the sample has, from the header on. */
  readonly widths: readonly number[];
  /** There are no rows at all. */
  readonly isEmpty: boolean;
  /** How much of the input it covers. */
  readonly sizeBytes: number;
  readonly lines: number;
  readonly notices: readonly Notice[];
}

export interface HeadSource {
  readonly name: string;
  readonly format: Format;
  readonly lines: Dialect;
  /** The lines that were taken from the input already. */
  readonly skipped: Buffer;
}

const sepLineOf = (bytes: Buffer): string[] => SEP_LINE.exec(bytes.toString('latin1', 0, 12)) ?? [''];

function countLines(bytes: Buffer, lines: Dialect): number {
  const scanner = threadScanner();
  scanner.configure(lines);
  scanner
    .input(bytes.length + 1)
    .fill(0, bytes.length)
    .set(bytes);
  return scanner.countLines(0, bytes.length);
}

function findLayout(sample: Sample, given: number | undefined, keys: readonly string[], reading: Reading): Layout {
  const isPlaced = reading.skipLines !== undefined;
  const findHeader = reading.header ? (isPlaced ? firstRowIfItFits : guessHeader)(keys) : undefined;
  const search: Search = { given, findHeader, hasKeys: keys.length > 0 };
  const fromTop = (): Layout => ({ ...chooseSplit(sample, search), above: [], start: 0 });
  if (!findHeader || isPlaced) return fromTop();
  const remarks = leadingRemarks(sample);
  const below = remarks.length > 1 && belowRemarks(sample, remarks, search, keys);
  if (below) return below;
  const top = fromTop();
  if (keys.length === 0 || (top.header >= 0 && remarks.length < 2)) return top;
  return searchByName(sample, search, keys) ?? top;
}

/** Whether more input could still change the reading much. */
function isInconclusive(sample: Sample, { rows, header, start }: Layout, isFull: boolean, reading: Reading): boolean {
  if (rows.length === 0) return true;
  const isGuessed = reading.header && reading.skipLines === undefined;
  const isNamed = reading.keys.length > 0 && header >= 0 && namesAKey(rows[header].fields, reading);
  const remarksEnd = isGuessed && !isNamed ? (leadingRemarks(sample).at(-1)?.end ?? 0) : 0;
  const bytesBelow = sample.bytes.length - Math.max(remarksEnd, start);
  if (remarksEnd + start > 0 && bytesBelow < (isFull ? SAMPLE_BYTES / 4 : 1)) return isFull || rows.length > 1;
  if (header < 0) return isFull ? isGuessed && bytesBelow < MAX_TITLE_BYTES / 2 : rows.length < ROWS_TO_GIVE_UP;
  return !isFull && rows.length < 3 && rows[header].fields.length === 1;
}

const namesAKey = (names: readonly string[], { keys }: Reading): boolean =>
  keys.some((key) => columnsNamed(key, names).length > 0);

function titlesNotice(name: string, titles: number, linesAbove: number, { spell }: Reading): Notice {
  const guess = `took line ${linesAbove + 1} for the header, and ${counted(titles, 'line')} above it for titles`;
  const advice = `Use ${spell('skipLines', linesAbove)} to confirm that, or another number to correct it.`;
  return { code: 'DEDUP_GUESSED_HEADER', message: `${name}: ${guess}. ${advice}` };
}

/** A key that is found by its name confirms the delimiter, and whole rows compare alike under any. */
function delimiterNotices(name: string, layout: Layout, names: readonly string[], reading: Reading): Notice[] {
  if (!layout.isDoubtful || reading.keys.length === 0 || namesAKey(names, reading)) return [];
  const guess = `took ${showByte(layout.dialect.delimiter as number)} for the delimiter, though it may be part of the values`;
  const message = `${name}: ${guess}. Use ${reading.spell('delimiter')} to say which it is.`;
  return [{ code: 'DEDUP_GUESSED_DELIMITER', message }];
}

/** The header as a later copy of it is compared. */
function headerText(header: Buffer, { stripCr, skipsBom }: Dialect): Uint8Array {
  let text = header.toString('latin1', 0, header.length - 1);
  if (stripCr) text = text.replace(/\r+$/, '');
  return Uint8Array.from(Buffer.from(skipsBom ? text.replace(/^(\xef\xbb\xbf)+/, '') : text, 'latin1'));
}

/** The head of a sample that has no `sep=` line. `linesBefore` stand before the sample. */
function describe(sample: Sample, layout: Layout, name: string, linesBefore: number, reading: Reading): Head {
  const { rows, dialect } = layout;
  const [none, index] = [Buffer.alloc(0), Math.max(layout.header, 0)];
  const widths = rows.slice(index).map((row) => row.fields.length);
  const bare = {
    dialect,
    titles: none,
    header: none,
    names: [],
    widths,
    isEmpty: false,
    sizeBytes: 0,
    lines: 0,
    notices: [],
  };
  if (rows.length === 0) return { ...bare, isEmpty: true };
  if (!reading.header) {
    const keys = reading.keys.map((key) => columnByNumber(key, rows, name, reading));
    return { ...bare, dialect: { ...dialect, keys }, notices: delimiterNotices(name, layout, [], reading) };
  }
  const body = sample.bytes.subarray(layout.start);
  const { start, end, fields: names, isMalformed } = rows[index];
  const linesAbove = countLines(sample.bytes.subarray(0, layout.start + start), dialect);
  if (isMalformed && reading.onError === 'fail') return { ...bare, sizeBytes: layout.start + start, lines: linesAbove };
  const keys = reading.keys.map((key) => columnInHeader(key, names, name, reading));
  const header = Buffer.from(body.subarray(start, end));
  const titles = [
    ...layout.above.map((line) => sample.bytes.subarray(line.start, line.end)),
    ...rows.slice(0, index).map((row) => body.subarray(row.start, row.end)),
  ];
  const guesses = titles.length > 0 ? [titlesNotice(name, titles.length, linesBefore + linesAbove, reading)] : [];
  return {
    ...bare,
    dialect: { ...dialect, keys, header: { bytes: headerText(header, dialect), columns: names.length } },
    titles: Buffer.concat(titles),
    header,
    names,
    sizeBytes: layout.start + end,
    lines: linesAbove + countLines(header, dialect),
    notices: [...guesses, ...delimiterNotices(name, layout, names, reading)],
  };
}

function sampleOf(buffer: ReadBuffer, sampleBytes: number, lines: Dialect): Sample {
  const bytes = buffer.bytes.subarray(0, sampleBytes);
  if (!buffer.ended || bytes.length < buffer.bytes.length) {
    return { bytes: bytes.subarray(0, wholeLineBytes(bytes, lines)), isLast: false, lines };
  }
  return { bytes: withEnding(bytes, lines), isLast: true, lines };
}

/** Takes nothing from `buffer`. The head stops short of a malformed header, which is left to fail as a record does. */
export async function findHead(buffer: ReadBuffer, source: HeadSource, reading: Reading): Promise<Head> {
  await buffer.fill(SAMPLE_BYTES, SAMPLE_PATIENCE_MS);
  for (let sampleBytes = SAMPLE_BYTES; ; ) {
    const whole = sampleOf(buffer, sampleBytes, { ...source.lines, quoting: reading.quote });
    const [sepLine, sep = sepLineOf(source.skipped)[1]] = reading.skipLines ? [''] : sepLineOf(whole.bytes);
    const given = reading.delimiter ?? sep?.charCodeAt(0) ?? (source.format === 'tsv' ? TAB : undefined);
    const sample = sliceOf(whole, sepLine.length);
    const layout = findLayout(sample, given, reading.keys, reading);
    const isFull = buffer.bytes.length >= sampleBytes;
    if (
      whole.isLast ||
      (isFull && sampleBytes > MAX_RECORD_BYTES) ||
      !isInconclusive(sample, layout, isFull, reading)
    ) {
      // Where no row has the keys, the error lists the columns of the likeliest header.
      const likeliest = layout.header < 0 ? findLayout(sample, given, [], reading) : layout;
      const sepLines = Number(sepLine !== '');
      const head = describe(sample, likeliest, source.name, sepLines, reading);
      const titles = Buffer.concat([Buffer.from(sepLine, 'latin1'), head.titles]);
      const sizeBytes = Math.min(sepLine.length + head.sizeBytes, buffer.bytes.length);
      return { ...head, titles, sizeBytes, lines: head.lines + sepLines };
    }
    if (isFull) sampleBytes = Math.min(sampleBytes * 4, MAX_RECORD_BYTES + 1);
    await buffer.fill(sampleBytes, SAMPLE_PATIENCE_MS, buffer.bytes.length);
  }
}
