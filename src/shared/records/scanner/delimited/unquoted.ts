// Tells a spreadsheet's quotes from those that are text, in TSV, which mostly has no quoting at all.
//
// A quote is text if the lines that it would join are whole rows by themselves. A stream is cut after any row, and the
// chunk is then scanned without what follows. So what lies past a row's end may only ever make a quote text, as the
// lack of a closing quote does too.
import {
  DELIMITER,
  SIGN_FIRST_QUOTE,
  SIGN_INNER_QUOTE,
  SIGN_LAST_QUOTE,
  SIGN_ONLY_QUOTE,
  TERMINATOR,
  USUAL_COLUMNS,
} from '../abi';
import { beforeTerminator, byteAt, count, find, findBreak, pastTerminator, QUOTE } from '../bytes';
import { get } from '../control';
import { findClosingQuote } from './quotes';

// How much speaks for a quote being text.
export const NO_DOUBT: u32 = 0;
export const SOME_DOUBT: u32 = 1;
export const LIKELY_TEXT: u32 = 2;

function lineEndOf(at: u32): u32 {
  return findBreak(at, get(TERMINATOR));
}

/** Whether a row has the usual width, if `at` is in this column and every delimiter left on the line counts. */
function completesRow(at: u32, column: u32): bool {
  return column + 1 + count(at, lineEndOf(at), get(DELIMITER)) === get(USUAL_COLUMNS);
}

/** The start of the next line that is not empty, or `limit`. */
function nextLine(at: u32, limit: u32): u32 {
  let start = pastTerminator(lineEndOf(at));
  while (start < limit && beforeTerminator(start, lineEndOf(start)) === start) start = pastTerminator(lineEndOf(start));
  return min(start, limit);
}

/** Judges a quote that is not closed before the next delimiter or terminator, by its own line and the next. */
export function doubtOfOpening(open: u32, column: u32, limit: u32): u32 {
  if (!completesRow(open, column)) return NO_DOUBT;
  const lineEnd = lineEndOf(open);
  // A quote that is left over may open a later cell of several lines, which makes this line look whole.
  const leavesOne = (count(open, lineEnd, QUOTE) & 1) === 1 && byteAt(beforeTerminator(open, lineEnd) - 1) !== QUOTE;
  if (findClosingQuote(open, lineEnd) < lineEnd) return leavesOne ? SOME_DOUBT : LIKELY_TEXT;
  const next = nextLine(open, limit);
  return next < limit && completesRow(next, 0) ? LIKELY_TEXT : NO_DOUBT;
}

/** Judges a quoted field by all the lines that it holds, for input whose rows are uneven. */
export function doubtOfField(open: u32, close: u32, column: u32): u32 {
  const lineEnd = lineEndOf(open);
  if (close < lineEnd || find(open, close, get(DELIMITER)) === close) return NO_DOUBT;
  let lines: u32 = 0;
  let rows: u32 = 0;
  for (let start = nextLine(open, close + 1); start <= close; start = nextLine(start, close + 1)) {
    lines++;
    rows += u32(completesRow(start, 0));
  }
  const fits = completesRow(close, column);
  const cutsOwnRow = completesRow(open, column) && column + 1 < get(USUAL_COLUMNS);
  if (rows >= 2 && rows * 2 > lines && (!fits || cutsOwnRow)) return LIKELY_TEXT;
  return !fits || rows > u32(column === 0) || (cutsOwnRow && rows > 0) ? SOME_DOUBT : NO_DOUBT;
}

/** A bit for each sign that the quotes in a bare field give. */
export function signsOfBareQuotes(start: u32, end: u32): u32 {
  let signs: u32 = 0;
  for (let first = find(start, end, QUOTE); first < end; ) {
    let past = first;
    while (past < end && byteAt(past) === QUOTE) past++;
    const atStart = past === end ? SIGN_ONLY_QUOTE : SIGN_FIRST_QUOTE;
    const later = past === end ? SIGN_LAST_QUOTE : SIGN_INNER_QUOTE;
    signs |= ((past - first) & 1) << (first === start ? atStart : later);
    first = find(past, end, QUOTE);
  }
  return signs;
}
