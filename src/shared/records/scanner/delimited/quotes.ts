// How a field is quoted and escaped: where such a field ends, and what its text is.
import { DELIMITER, ESCAPE_BYTE, STRIP_CR } from '../abi';
import { BACKSLASH, byteAt, CR, copy, find, findBreak, isCrLf, isTerminator, LF, QUOTE, SPACE } from '../bytes';
import { get, hasFlag } from '../control';

// A field's form, as bits.
export const PLAIN: u32 = 0;
export const QUOTED: u32 = 1;
export const ESCAPED: u32 = 2;

export function hasEscapes(): bool {
  return get(ESCAPE_BYTE) === BACKSLASH;
}

export function skipSpaces(from: u32): u32 {
  let at = from;
  while (byteAt(at) === SPACE && get(DELIMITER) !== SPACE) at++;
  return at;
}

function findUnescapedQuote(open: u32, limit: u32): u32 {
  let at = open + 1;
  while (at < limit) {
    const byte = byteAt(at);
    if (byte === QUOTE && byteAt(at + 1) !== QUOTE) return at;
    at += byte === QUOTE || byte === BACKSLASH ? 2 : 1;
  }
  return limit;
}

/** The quote that closes the one at `open`, or `limit`. */
export function findClosingQuote(open: u32, limit: u32): u32 {
  if (inline.always(hasEscapes())) return findUnescapedQuote(open, limit);
  let at = inline.always(find(open + 1, limit, QUOTE));
  while (at < limit && byteAt(at + 1) === QUOTE) at = find(at + 2, limit, QUOTE);
  return at;
}

/** The delimiter or terminator that follows a closing quote, or 0 if text does. */
export function breakAfter(close: u32): u32 {
  let at = inline.always(skipSpaces(close + 1));
  if (byteAt(at) === get(DELIMITER) || isTerminator(byteAt(at))) return at;
  while (byteAt(at) === CR && byteAt(at + 1) === CR && hasFlag(STRIP_CR)) at++;
  return isCrLf(at) ? at + 1 : 0;
}

function isEscaped(start: u32, at: u32): bool {
  let first = at;
  while (first > start && byteAt(first - 1) === BACKSLASH) first--;
  return ((at - first) & 1) === 1;
}

/** The delimiter or terminator that ends a bare field, or `limit` if the last terminator is escaped. */
export function findUnescapedBreak(start: u32, limit: u32): u32 {
  let at = findBreak(start, get(DELIMITER));
  while (isEscaped(start, at)) {
    if (at + 1 >= limit) return limit;
    at = findBreak(at + 1, get(DELIMITER));
  }
  return at;
}

function writeUnquoted(to: u32, start: u32, end: u32): u32 {
  let out = to;
  let at = start;
  let isInside = false;
  while (at < end) {
    const quote = inline.always(find(at, end, QUOTE));
    out = inline.always(copy(out, at, quote - at));
    at = quote + 1;
    if (isInside && at < end && byteAt(at) === QUOTE) {
      store<u8>(out++, QUOTE);
      at++;
    } else {
      isInside = !isInside;
    }
  }
  return out;
}

/** Before any other byte a backslash is text, so that `\n` and `n` stay apart. */
function needsEscape(byte: u32): bool {
  return byte === QUOTE || byte === BACKSLASH || byte === get(DELIMITER) || byte === CR || byte === LF;
}

function writeUnescaped(to: u32, start: u32, end: u32, isQuoted: bool): u32 {
  let out = to;
  let isInside = false;
  for (let at = start; at < end; at++) {
    const isQuote = isQuoted && byteAt(at) === QUOTE;
    const next = at + 1 < end ? byteAt(at + 1) : 0x100;
    if (isQuote ? isInside && next === QUOTE : byteAt(at) === BACKSLASH && needsEscape(next)) {
      store<u8>(out++, byteAt(++at));
    } else if (isQuote) {
      isInside = !isInside;
    } else {
      store<u8>(out++, byteAt(at));
    }
  }
  return out;
}

/** Writes the text of a field that is not plain, and returns its end. */
export function writeFieldText(to: u32, start: u32, end: u32, form: u32): u32 {
  if (form !== QUOTED) return writeUnescaped(to, start, end, (form & QUOTED) !== 0);
  const isSimple = byteAt(start) === QUOTE && inline.always(find(start + 1, end, QUOTE)) === end - 1;
  return isSimple ? inline.always(copy(to, start + 1, end - start - 2)) : writeUnquoted(to, start, end);
}
