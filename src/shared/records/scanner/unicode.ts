// Trims and case-folds UTF-8. The host folds each code point once, so the rules are those of its own Unicode version.
import { CASED_CODE_POINTS, FOLD_CACHE_AT } from './abi';
import { byteAt, CR, SPACE, TAB } from './bytes';

/** The folded form's UTF-8 in the low bytes, and its length in the top byte. */
declare function foldCodePoint(codePoint: u32): u64;

const NOT_UTF8: u32 = 0xffffffff;

function isContinuation(byte: u32): bool {
  return (byte & 0xc0) === 0x80;
}

function encodedBytes(codePoint: u32): u32 {
  if (codePoint < 0x800) return codePoint < 0x80 ? 1 : 2;
  return codePoint < 0x10000 ? 3 : 4;
}

function decode(at: u32, end: u32): u32 {
  const lead = byteAt(at);
  if (lead < 0x80) return lead;
  const sizeBytes = clz(~(lead << 24));
  if (sizeBytes < 2 || sizeBytes > 4 || at + sizeBytes > end) return NOT_UTF8;
  let codePoint = lead & (0x7f >> sizeBytes);
  for (let i: u32 = 1; i < sizeBytes; i++) {
    if (!isContinuation(byteAt(at + i))) return NOT_UTF8;
    codePoint = (codePoint << 6) | (byteAt(at + i) & 0x3f);
  }
  return codePoint <= 0x10ffff && encodedBytes(codePoint) === sizeBytes ? codePoint : NOT_UTF8;
}

/** Writes a code point, or a lone surrogate as WTF-8 does. Returns the end. */
export function encode(to: u32, codePoint: u32): u32 {
  const sizeBytes = encodedBytes(codePoint);
  let rest = codePoint;
  for (let i = sizeBytes - 1; i > 0; i--) {
    store<u8>(to + i, 0x80 | (rest & 0x3f));
    rest >>= 6;
  }
  store<u8>(to, sizeBytes === 1 ? rest : (0xff00 >> sizeBytes) | rest);
  return to + sizeBytes;
}

/** What `String#trim` removes. */
function isSpace(c: u32): bool {
  if (c < 0xa0) return c === SPACE || (c >= TAB && c <= CR);
  if (c >= 0x2000 && c <= 0x200a) return true;
  if (c === 0x2028 || c === 0x2029 || c === 0x202f || c === 0x205f) return true;
  return c === 0xa0 || c === 0x1680 || c === 0x3000 || c === 0xfeff;
}

export function trimmedStart(start: u32, end: u32): u32 {
  let at = start;
  while (at < end) {
    const codePoint = decode(at, end);
    if (!isSpace(codePoint)) break;
    at += encodedBytes(codePoint);
  }
  return at;
}

export function trimmedEnd(start: u32, end: u32): u32 {
  let at = end;
  while (at > start) {
    let lead = at - 1;
    while (lead > start && at - lead < 3 && isContinuation(byteAt(lead))) lead--;
    const codePoint = decode(lead, at);
    if (!isSpace(codePoint) || lead + encodedBytes(codePoint) !== at) break;
    at = lead;
  }
  return at;
}

function writeFolded(to: u32, codePoint: u32): u32 {
  if (codePoint >= CASED_CODE_POINTS) return encode(to, codePoint);
  const cell = FOLD_CACHE_AT + (codePoint << 3);
  if (!load<u64>(cell)) store<u64>(cell, foldCodePoint(codePoint));
  store<u64>(to, load<u64>(cell));
  return to + byteAt(cell + 7);
}

/** Writes 16 bytes with A to Z lowered. Returns how many of them come before the first that is not ASCII. */
function lowerAscii(to: u32, from: u32): u32 {
  const block = v128.load(from);
  const upper = i8x16.lt_u(i8x16.sub(block, i8x16.splat(0x41)), i8x16.splat(26));
  v128.store(to, v128.or(block, v128.and(upper, i8x16.splat(0x20))));
  return ctz(i8x16.bitmask(block) | 0x10000);
}

/**
 * Writes the folded text, at most three times as long, and returns its end. Folding stops for good at a byte that
 * is not UTF-8: in Shift JIS or GBK, what looks like a letter after it is half of another character.
 */
export function fold(to: u32, start: u32, end: u32): u32 {
  let out = to;
  let at = start;
  while (at < end) {
    if (byteAt(at) < 0x80) {
      const asciiBytes = min(lowerAscii(out, at), end - at);
      at += asciiBytes;
      out += asciiBytes;
      continue;
    }
    const codePoint = decode(at, end);
    if (codePoint === NOT_UTF8) break;
    out = writeFolded(out, codePoint);
    at += encodedBytes(codePoint);
  }
  if (at < end) memory.copy(out, at, end - at);
  return out + (end - at);
}
