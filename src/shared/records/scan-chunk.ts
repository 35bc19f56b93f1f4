// Brings a chunk into the thread's scanner and finds its records. Nothing here touches the store, so it can be repeated.
//
// A range of a file owns the records that start in it, and reads on until the last of them ends. Its first record is
// taken to start after a line end. That is wrong inside a quoted field, so the caller confirms it against the range before.
import { readSync } from 'node:fs';
import { DedupError } from '../errors.js';
import { MAX_KEY_BYTES } from '../layout.js';
import { missingEnding, wholeLineBytes } from './borders.js';
import * as abi from './scanner/abi.js';
import { CR, type Scanner, survivesOpenQuote } from './scanner.js';
import type { Chunk, Dialect, Fault, FileRange } from './types.js';

/** The longest record, with a CRLF. */
export const MAX_RECORD_BYTES = MAX_KEY_BYTES + 2;
const FIRST_TAIL_BYTES = 4096;
/** A wrong guess can see a quoted field that never ends, so a guess is not followed further than this. */
const GUESS_TAIL_BYTES = 4 << 20;
const GUESSED_LINES = 256;

/** The records are at `first .. next` in the scanner's input. */
export interface Scan {
  readonly first: number;
  readonly next: number;
  /** The file offset of `first`. */
  readonly firstByte: number;
  readonly fault?: Fault;
}

export function tooLarge(dialect: Dialect): Fault {
  const hint = dialect.syntax === 'delimited' ? ', perhaps because a quote is never closed' : '';
  return { cause: `the record is longer than ${MAX_KEY_BYTES >> 20} MiB${hint}`, isTooLarge: true };
}

function faultOf(scanner: Scanner, dialect: Dialect, recordStart: number, limit: number): Fault | undefined {
  const fault = scanner.get(abi.FAULT);
  if (!fault) return undefined;
  const column = scanner.get(abi.FAULT_AT) - scanner.get(abi.INPUT_AT) - recordStart + 1;
  const cause = {
    [abi.FAULT_OPEN_QUOTE]: 'a quote is never closed',
    [abi.FAULT_AFTER_QUOTE]: 'a quoted field lacks its closing quote, or has text after it',
    [abi.FAULT_JSON]: `invalid JSON at byte ${column} of the line`,
    [abi.FAULT_JSON_CUT_SHORT]: 'the line ends before its JSON value does; JSON Lines has one whole value on each line',
    [abi.FAULT_JSON_DEPTH]: `JSON is nested more than ${abi.MAX_JSON_DEPTH} deep`,
  }[fault];
  if (dialect.syntax !== 'delimited') return { cause, isTooLarge: false };
  const field = scanner.input(limit).subarray(recordStart + column - 1);
  const backslash = field.indexOf('\\"');
  // A backslash is to blame if it stands before the field's next quote.
  const isEscaped = backslash > 0 && backslash < field.indexOf('"', 1) && dialect.quoting !== 'backslash';
  return { cause, isTooLarge: false, quote: isEscaped ? 'backslash' : 'none' };
}

/** The start of the first record that is too large or has a key that is, or -1. */
function findTooLarge(scanner: Scanner, dialect: Dialect, first: number, next: number): number {
  const keyBytes = scanner.get(abi.SCRATCH_END) - scanner.get(abi.SCRATCH_AT);
  if (Math.max(next - first, keyBytes) <= MAX_KEY_BYTES) return -1;
  const input = scanner.input(next);
  const { ends, verdicts, keys } = scanner;
  for (let record = 0, key = 0, start = first; record < ends.length; start = ends[record++]) {
    const endingBytes = dialect.stripCr && input[ends[record] - 2] === CR ? 2 : 1;
    if (ends[record] - start - endingBytes > MAX_KEY_BYTES) return start;
    if (verdicts[record] === abi.PENDING && keys.ends[key] - keys.starts[key++] > MAX_KEY_BYTES) return start;
  }
  return -1;
}

function finish(scanner: Scanner, dialect: Dialect, scan: Scan, limit: number): Scan {
  const large = findTooLarge(scanner, dialect, scan.first, scan.next);
  if (large < 0) return { ...scan, fault: scan.fault ?? faultOf(scanner, dialect, scan.next, limit) };
  return { ...scan, next: scanner.scan(scan.first, large, limit, true), fault: tooLarge(dialect) };
}

/** Reads `from .. to` of the file into the input, of which `readBytes` are there already. */
function readInput(scanner: Scanner, range: FileRange, from: number, to: number, readBytes: number): Buffer {
  const input = scanner.input(to - from);
  for (let done = readBytes; done < input.length; ) {
    const gotBytes = readSync(range.fd, input, done, input.length - done, from + done);
    if (gotBytes === 0) throw new DedupError('ERR_DEDUP_BAD_INPUT', 'the file became shorter while it was read');
    done += gotBytes;
  }
  return input;
}

/** Where the input's last whole line ends, once the file's last line has its terminator. */
function limitOf(scanner: Scanner, input: Buffer, dialect: Dialect, isLast: boolean): number {
  if (!isLast) return wholeLineBytes(input, dialect);
  const sizeBytes = input.length;
  const ending = missingEnding(input.at(-1), dialect);
  return sizeBytes + scanner.input(sizeBytes + ending.length).write(ending, sizeBytes);
}

/** The first line start before `stop` that looks like a record's: in delimited input, one whose row is as wide as the header. */
function guessFirst(scanner: Scanner, dialect: Dialect, stop: number, limit: number): number {
  const after = (from: number): number => scanner.input(stop - 1).indexOf(dialect.terminator, from) + 1;
  const firstLine = after(0);
  if (dialect.syntax !== 'delimited') return firstLine;
  for (let start = firstLine, tries = 0; tries < GUESSED_LINES; start = after(start), tries++) {
    if (start === 0 || start >= limit) break;
    if (scanner.scan(start, start + 1, limit, false) === start) continue;
    if (scanner.get(abi.MALFORMED) === 0 && scanner.get(abi.COLUMNS) === dialect.columns) return start;
    // With no quote in sight, a row of another width is just that.
    if (tries === 0 && !scanner.input(stop).includes('"')) break;
  }
  return firstLine;
}

function scanRange(scanner: Scanner, range: FileRange, dialect: Dialect): Scan | undefined {
  // A guess reads one byte early, to see whether the range starts right after a terminator.
  const from = range.isExact ? range.start : range.start - 1;
  let readBytes = 0;
  for (let tailBytes = FIRST_TAIL_BYTES; ; tailBytes = Math.min(tailBytes * 8, MAX_RECORD_BYTES)) {
    const to = Math.min(range.end + tailBytes, range.fileBytes);
    const isLast = to === range.fileBytes;
    const limit = limitOf(scanner, readInput(scanner, range, from, to, readBytes), dialect, isLast);
    readBytes = to - from;
    const stop = range.end - from;
    // Room for a record at every byte. What is not used is not touched, and counting the lines would take a pass.
    scanner.layOut(Math.max(limit, readBytes), stop + 1);
    const first = range.isExact ? 0 : guessFirst(scanner, dialect, stop, limit);
    if (first === 0 && !range.isExact) return undefined;
    // A quote that is not closed within the longest record is as good as never closed.
    const givesUp = tailBytes === MAX_RECORD_BYTES && survivesOpenQuote(dialect);
    const next = scanner.scan(first, Math.min(stop, limit), limit, isLast || givesUp);
    const scan = { first, next, firstByte: from + first };
    if (next >= stop || scanner.get(abi.FAULT)) return finish(scanner, dialect, scan, limit);
    if (tailBytes === MAX_RECORD_BYTES) return finish(scanner, dialect, { ...scan, fault: tooLarge(dialect) }, limit);
    if (!range.isExact && tailBytes >= GUESS_TAIL_BYTES) return undefined;
  }
}

/** Returns nothing for a range in which no record's start could be guessed. */
export function scanChunk(scanner: Scanner, chunk: Chunk, dialect: Dialect): Scan | undefined {
  if (chunk instanceof Uint8Array) {
    const next = scanner.scanBytes(chunk, dialect, true);
    return finish(scanner, dialect, { first: 0, next, firstByte: 0 }, chunk.length);
  }
  scanner.configure(dialect);
  return scanRange(scanner, chunk, dialect);
}
