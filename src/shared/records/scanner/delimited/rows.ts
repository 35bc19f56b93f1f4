// Reads CSV and TSV rows. A quote opens a quoted field only at the field's start, or after spaces there.
// A malformed row ends with the line on which its bad field starts, so that one stray quote costs one line.
import {
  DELIMITER,
  ESCAPE_BYTE,
  FAULT,
  FAULT_AFTER_QUOTE,
  FAULT_AT,
  FAULT_OPEN_QUOTE,
  LOOSE_QUOTES,
  OTHER_TERMINATOR,
  PREFER_ROWS,
  QUOTE_BYTE,
  SIGN_HIDDEN_ROWS,
  STOPS_AT,
  TERMINATOR,
  WATCH_QUOTES,
} from '../abi';
import { beforeTerminator, byteAt, findBreak, isTerminator, matches, pastBoms, pastTerminator, QUOTE } from '../bytes';
import { fail, get, hasFlag, tolerateFault } from '../control';
import {
  breakAfter,
  ESCAPED,
  findClosingQuote,
  findUnescapedBreak,
  hasEscapes,
  PLAIN,
  QUOTED,
  skipSpaces,
} from './quotes';
import { addSigns, endRow, findKeyColumns, noteRow, startRow, takeField, wantsFieldsFrom } from './row-key';
import { doubtOfField, doubtOfOpening, LIKELY_TEXT, NO_DOUBT, signsOfBareQuotes } from './unquoted';

/** In place of an address: the input ends inside a field, or the field is malformed. */
const STOPPED: u32 = 0;
/** In place of an address: the field's quote is plain text. */
const BARE: u32 = 1;

let limit: u32 = 0;
let isLastInput: bool = false;
/** The delimiter, if a quoted field that holds one may be no such thing. Otherwise a stop. */
let doubtedByte: u32 = 0;
// The field that is being read.
let column: u32 = 0;
let fieldStart: u32 = 0;
let form: u32 = PLAIN;

/** The delimiter or terminator after the quoted field that opens at `open`. */
function findQuotedBreak(start: u32, open: u32): u32 {
  const close = inline.always(findClosingQuote(open, limit));
  const at = close < limit ? inline.always(breakAfter(close)) : 0;
  if (at) return at;
  if (close === limit && !isLastInput) return STOPPED;
  if (open > start || hasFlag(LOOSE_QUOTES)) return BARE;
  return fail(close < limit ? FAULT_AFTER_QUOTE : FAULT_OPEN_QUOTE, open);
}

function isTakenForText(doubt: u32): bool {
  return doubt === LIKELY_TEXT && hasFlag(PREFER_ROWS);
}

/** The same, where the quote may be text although it has a partner. */
function findDoubtedBreak(start: u32, open: u32): u32 {
  const firstBreak = inline.always(findBreak(open, get(DELIMITER)));
  const close = inline.always(findClosingQuote(open, firstBreak));
  if (close < firstBreak) return max(inline.always(breakAfter(close)), BARE);
  let doubt = doubtOfOpening(open, column, limit);
  if (isTakenForText(doubt)) return BARE;
  const at = findQuotedBreak(start, open);
  if (at <= BARE) return at;
  if (hasFlag(PREFER_ROWS)) doubt = max(doubt, doubtOfField(open, findClosingQuote(open, limit), column));
  if (isTakenForText(doubt)) return BARE;
  if (doubt !== NO_DOUBT) addSigns(1 << SIGN_HIDDEN_ROWS);
  return at;
}

function findBareBreak(start: u32): u32 {
  if (hasEscapes()) {
    const at = findUnescapedBreak(start, limit);
    if (at < limit) return at;
    return isLastInput ? limit - 1 : STOPPED;
  }
  const at = findBreak(start, get(DELIMITER));
  if (hasFlag(WATCH_QUOTES)) addSigns(signsOfBareQuotes(start, beforeTerminator(start, at)));
  return at;
}

/** The delimiter or terminator after a field that holds a quote or an escape. Sets `form`. */
function findMarkedBreak(start: u32): u32 {
  const first = inline.always(skipSpaces(start));
  let at = BARE;
  if (byteAt(first) === QUOTE) {
    at = hasFlag(WATCH_QUOTES) ? findDoubtedBreak(start, first) : inline.always(findQuotedBreak(start, first));
  }
  form = (at === BARE ? PLAIN : QUOTED) | (inline.always(hasEscapes()) ? ESCAPED : PLAIN);
  return at === BARE ? findBareBreak(start) : at;
}

/** The stops are the terminators, the quote and the escape. No two share their low four bits, so one look-up finds all. */
function listStops(): void {
  v128.store(STOPS_AT, i8x16.replace_lane(i8x16.splat(0x0f), 15, 0));
  store<u8>(STOPS_AT + (get(TERMINATOR) & 15), get(TERMINATOR));
  store<u8>(STOPS_AT + (get(OTHER_TERMINATOR) & 15), get(OTHER_TERMINATOR));
  store<u8>(STOPS_AT + (get(QUOTE_BYTE) & 15), get(QUOTE_BYTE));
  store<u8>(STOPS_AT + (get(ESCAPE_BYTE) & 15), get(ESCAPE_BYTE));
}

/** A bit for each stop among 16 bytes. */
function findStops(at: u32): u32 {
  const block = v128.load(at);
  return i8x16.bitmask(i8x16.eq(block, i8x16.swizzle(v128.load(STOPS_AT), v128.and(block, i8x16.splat(15)))));
}

/** Takes fields up to the first that holds a stop, and returns where the stop is. */
function takePlainFields(): u32 {
  const delimiter = get(DELIMITER);
  let start = fieldStart;
  let index = column;
  let at = start - 32;
  let stops: u32 = 0;
  while (!stops) {
    at += 32;
    stops = inline.always(findStops(at)) | (inline.always(findStops(at + 16)) << 16);
    const delimiters = inline.always(matches(at, delimiter)) | (inline.always(matches(at + 16, delimiter)) << 16);
    let breaks = delimiters & ((stops & -stops) - 1);
    for (; breaks !== 0 && inline.always(wantsFieldsFrom(index)); breaks &= breaks - 1) {
      inline.always(takeField(index++, start, at + ctz(breaks), PLAIN));
      start = at + ctz(breaks) + 1;
    }
    index += popcnt(breaks);
    start = select<u32>(at + 32 - clz(breaks), start, breaks !== 0);
  }
  fieldStart = start;
  column = index;
  return at + ctz(stops);
}

/** Just past the field that opens at `open`, if it holds no stop, nor a delimiter that casts doubt on it. Else 0. */
function findSimpleEnd(open: u32): u32 {
  let at = open - 15;
  let stops: u32 = 0;
  while (!stops) {
    at += 16;
    stops = inline.always(findStops(at)) | inline.always(matches(at, doubtedByte));
  }
  at += ctz(stops);
  const next = byteAt(at + 1);
  return byteAt(at) === QUOTE && (next === get(DELIMITER) || next === get(TERMINATOR)) ? at + 1 : 0;
}

/** Takes each field of the row at `from`, and returns the row's terminator. */
function readRow(from: u32): u32 {
  column = 0;
  fieldStart = from;
  let at: u32 = 0;
  let isLastField: bool = false;
  while (!isLastField) {
    const isQuoted = byteAt(fieldStart) === QUOTE && get(QUOTE_BYTE) === QUOTE;
    at = isQuoted ? fieldStart : inline.always(takePlainFields());
    form = PLAIN;
    if (isQuoted || !inline.always(isTerminator(byteAt(at)))) {
      form = QUOTED;
      at = byteAt(fieldStart) === QUOTE ? inline.always(findSimpleEnd(fieldStart)) : 0;
      if (!at) at = findMarkedBreak(fieldStart);
    }
    if (at === STOPPED) return STOPPED;
    isLastField = inline.always(isTerminator(byteAt(at)));
    const end = isLastField ? inline.always(beforeTerminator(fieldStart, at)) : at;
    if (inline.always(wantsFieldsFrom(column))) inline.always(takeField(column, fieldStart, end, form));
    column++;
    if (isLastField) inline.always(endRow(column, end === fieldStart));
    fieldStart = at + 1;
  }
  return at;
}

export function scanRows(from: u32, stop: u32, inputEnd: u32, isLast: bool): u32 {
  limit = inputEnd;
  isLastInput = isLast;
  doubtedByte = hasFlag(WATCH_QUOTES) ? get(DELIMITER) : QUOTE;
  listStops();
  findKeyColumns();
  let start = from;
  while (start < stop) {
    const text = inline.always(pastBoms(start));
    inline.always(startRow());
    const terminator = readRow(text);
    if (terminator !== STOPPED) {
      start = noteRow(start, text, terminator);
      continue;
    }
    if (!get(FAULT)) break;
    const end = pastTerminator(findBreak(get(FAULT_AT), get(TERMINATOR)));
    if (!tolerateFault(end)) break;
    start = end;
  }
  return start;
}
