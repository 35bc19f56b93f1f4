// JSON's tokens: checks strings and numbers, and writes a value in the form in which it is compared.
import { FAULT_JSON } from './abi';
import { BACKSLASH, byteAt, CR, copy, find, LF, QUOTE, SPACE, TAB } from './bytes';
import { fail } from './control';
import { normalize, reserve } from './key';
import { encode } from './unicode';

export const COLON: u32 = 0x3a;
const LETTER_U: u32 = 0x75;
const MINUS: u32 = 0x2d;
// Letters, as little-endian words.
const NAN: u32 = 0x4e614e;
const INFI: u32 = 0x69666e49;
const NITY: u32 = 0x7974696e;
const INVALID: u32 = 0xffffffff;

export function isJsonSpace(byte: u32): bool {
  return byte <= SPACE && (byte === SPACE || byte === TAB || byte === CR || byte === LF);
}

function isDigit(byte: u32): bool {
  return byte - 0x30 < 10;
}

function readHex(at: u32): u32 {
  let value: u32 = 0;
  for (let i: u32 = 0; i < 4; i++) {
    const byte = byteAt(at + i);
    const letter = (byte | 0x20) - 0x61;
    if (!isDigit(byte) && letter >= 6) return INVALID;
    value = (value << 4) | (isDigit(byte) ? byte - 0x30 : letter + 10);
  }
  return value;
}

/** The UTF-16 code unit that the escape at `at` stands for. */
function readEscape(at: u32): u32 {
  const byte = byteAt(at + 1);
  if (byte === QUOTE || byte === BACKSLASH || byte === 0x2f) return byte;
  if (byte === LETTER_U) return readHex(at + 2);
  if (byte === 0x6e) return LF;
  if (byte === 0x72) return CR;
  if (byte === 0x74) return TAB;
  if (byte === 0x62) return 0x08;
  return byte === 0x66 ? 0x0c : INVALID;
}

function pastEscape(at: u32): u32 {
  return at + (byteAt(at + 1) === LETTER_U ? 6 : 2);
}

/** The first quote, backslash or control character. Every terminator is a control character. */
export function findStringBreak(from: u32): u32 {
  let at = from - 16;
  let mask: u32 = 0;
  while (!mask) {
    at += 16;
    const block = v128.load(at);
    const marks = v128.or(i8x16.eq(block, i8x16.splat(QUOTE as i8)), i8x16.eq(block, i8x16.splat(BACKSLASH as i8)));
    mask = i8x16.bitmask(v128.or(marks, i8x16.eq(block, i8x16.min_u(block, i8x16.splat(0x1f)))));
  }
  return at + ctz(mask);
}

/** From anywhere between a string's characters to just past its closing quote; 0 on a fault. */
export function skipString(from: u32): u32 {
  let at = inline.always(findStringBreak(from));
  while (byteAt(at) !== QUOTE) {
    if (byteAt(at) !== BACKSLASH || readEscape(at) === INVALID) return fail(FAULT_JSON, at);
    at = findStringBreak(pastEscape(at));
  }
  return at + 1;
}

function skipDigits(from: u32): u32 {
  let at = from;
  while (isDigit(byteAt(at))) at++;
  return at > from ? at : fail(FAULT_JSON, at);
}

/** Python writes `NaN`, `Infinity` and `-Infinity`. `at` is past any sign. */
function skipNonFinite(from: u32, at: u32): u32 {
  if (load<u32>(at) === INFI && load<u32>(at + 4) === NITY) return at + 8;
  return (load<u32>(from) & 0xffffff) === NAN ? from + 3 : fail(FAULT_JSON, at);
}

export function skipNumber(from: u32): u32 {
  let at = byteAt(from) === MINUS ? from + 1 : from;
  if (byteAt(at) > 0x39) return skipNonFinite(from, at);
  at = byteAt(at) === 0x30 ? at + 1 : inline.always(skipDigits(at));
  if (at && byteAt(at) === 0x2e) at = inline.always(skipDigits(at + 1));
  if (!at || (byteAt(at) | 0x20) !== 0x65) return at;
  const sign = byteAt(at + 1);
  return skipDigits(sign === MINUS || sign === 0x2b ? at + 2 : at + 1);
}

/** Decodes what stands between a valid string's quotes. `isNested` keeps `"` and `\` escaped, so its end stays plain. */
export function writeDecoded(to: u32, start: u32, end: u32, isNested: bool): u32 {
  inline.always(reserve(to, end - start));
  let out = to;
  let at = start;
  while (at < end) {
    const backslash = inline.always(find(at, end, BACKSLASH));
    out = inline.always(copy(out, at, backslash - at));
    if (backslash === end) break;
    let codePoint = readEscape(backslash);
    at = pastEscape(backslash);
    if (codePoint >> 10 === 0x36 && byteAt(at) === BACKSLASH && readEscape(at) >> 10 === 0x37) {
      codePoint = 0x10000 + ((codePoint & 0x3ff) << 10) + (readEscape(at) & 0x3ff);
      at = pastEscape(at);
    }
    if (isNested && (codePoint === QUOTE || codePoint === BACKSLASH)) store<u8>(out++, BACKSLASH);
    out = encode(out, codePoint);
  }
  return out;
}

/** Writes valid JSON with no space between its tokens, and its strings decoded. */
export function writeCompact(to: u32, start: u32, end: u32): u32 {
  reserve(to, end - start);
  let out = to;
  let at = start;
  while (at < end) {
    const byte = byteAt(at++);
    if (inline.always(isJsonSpace(byte))) continue;
    store<u8>(out++, byte);
    if (byte !== QUOTE) continue;
    const close = inline.always(skipString(at)) - 1;
    const decodedEnd = inline.always(writeDecoded(out, at, close, true));
    at = close + 1;
    while (at < end && isJsonSpace(byteAt(at))) at++;
    out = byteAt(at) === COLON ? decodedEnd : inline.always(normalize(out, decodedEnd));
    inline.always(reserve(out, end - at));
    store<u8>(out++, QUOTE);
  }
  return out;
}

/** A string's key is its text. Any other value, and a string that starts with NUL, is a NUL and then its JSON. */
export function writeValue(to: u32, start: u32, end: u32): u32 {
  if (byteAt(start) === QUOTE) {
    const textEnd = normalize(to, writeDecoded(to, start + 1, end - 1, false));
    if (textEnd === to || byteAt(to) !== 0) return textEnd;
  }
  reserve(to, 1);
  store<u8>(to, 0);
  return writeCompact(to + 1, start, end);
}
