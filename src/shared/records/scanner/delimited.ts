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
  TERMINATOR,
  WATCH_QUOTES,
} from './abi';
import { beforeTerminator, byteAt, findBreak, isTerminator, pastBoms, pastTerminator, QUOTE } from './bytes';
import { fail, get, hasFlag, tolerateFault } from './control';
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
import { addSigns, endRow, noteRow, startRow, takeField } from './row-key';
import { doubtOfField, doubtOfOpening, LIKELY_TEXT, NO_DOUBT, signsOfBareQuotes } from './unquoted';

/** In place of an address: the input ends inside a field, or the field is malformed. */
const STOPPED: u32 = 0;
/** In place of an address: the field's quote is plain text. */
const BARE: u32 = 1;

let limit: u32 = 0;
let isLastInput: bool = false;
/** Of the field that was found last. */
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
function findDoubtedBreak(start: u32, open: u32, column: u32): u32 {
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
function findMarkedBreak(start: u32, column: u32): u32 {
  const first = inline.always(skipSpaces(start));
  let at = BARE;
  if (byteAt(first) === QUOTE) {
    at = hasFlag(WATCH_QUOTES) ? findDoubtedBreak(start, first, column) : inline.always(findQuotedBreak(start, first));
  }
  form = (at === BARE ? PLAIN : QUOTED) | (inline.always(hasEscapes()) ? ESCAPED : PLAIN);
  return at === BARE ? findBareBreak(start) : at;
}

function equalsWord(block: v128, word: u32): v128 {
  return i8x16.eq(block, v128.load8_splat(word << 2));
}

/** A bit for each terminator, quote and escape. */
function findStops(block: v128): u32 {
  const ends = v128.or(equalsWord(block, TERMINATOR), equalsWord(block, OTHER_TERMINATOR));
  return i8x16.bitmask(v128.or(ends, v128.or(equalsWord(block, QUOTE_BYTE), equalsWord(block, ESCAPE_BYTE))));
}

/** Takes each field of the row at `from`, and returns the row's terminator. One load serves all plain fields in 16 bytes. */
function readRow(from: u32): u32 {
  let start = from;
  let column: u32 = 0;
  let at: u32 = 0;
  let isLastField: bool = false;
  for (let block = from; !isLastField; block += 16) {
    const stops = inline.always(findStops(v128.load(block)));
    const delimiters: u32 = i8x16.bitmask(equalsWord(v128.load(block), DELIMITER));
    for (let rest = delimiters & ((stops & -stops) - 1); rest; rest &= rest - 1) {
      inline.always(takeField(column++, start, block + ctz(rest), PLAIN));
      start = block + ctz(rest) + 1;
    }
    if (!stops) continue;
    form = PLAIN;
    at = block + ctz(stops);
    if (!inline.always(isTerminator(byteAt(at)))) at = inline.always(findMarkedBreak(start, column));
    if (at === STOPPED) return STOPPED;
    isLastField = inline.always(isTerminator(byteAt(at)));
    const end = isLastField ? inline.always(beforeTerminator(start, at)) : at;
    inline.always(takeField(column++, start, end, form));
    if (isLastField) inline.always(endRow(column, end === start));
    start = at + 1;
    block = start - 16;
  }
  return at;
}

export function scanRows(from: u32, stop: u32, inputEnd: u32, isLast: bool): u32 {
  limit = inputEnd;
  isLastInput = isLast;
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
