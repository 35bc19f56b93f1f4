// Searches, copies and compares bytes, 16 at a time. The input always ends in a terminator, which bounds a search for one.
import { OTHER_TERMINATOR, SKIP_BOM, STRIP_CR, TERMINATOR } from './abi';
import { get, hasFlag } from './control';

export const TAB: u32 = 0x09;
export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const QUOTE: u32 = 0x22;
export const BACKSLASH: u32 = 0x5c;
/** UTF-8's, as a little-endian word. */
const BOM: u32 = 0xbfbbef;

export function byteAt(at: u32): u32 {
  return load<u8>(at);
}

/** One bit for each of the 16 bytes at `at` that equals `byte`. */
export function matches(at: u32, byte: u32): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(byte as i8)));
}

/** The first `byte` in `from .. limit`, or `limit`. */
export function find(from: u32, limit: u32, byte: u32): u32 {
  for (let at = from; at < limit; at += 16) {
    const mask = inline.always(matches(at, byte));
    if (mask) return min(at + ctz(mask), limit);
  }
  return limit;
}

export function count(from: u32, limit: u32, byte: u32): u32 {
  let found: u32 = 0;
  for (let at = find(from, limit, byte); at < limit; at = find(at + 1, limit, byte)) found++;
  return found;
}

/** The first terminator or `byte`. */
export function findBreak(from: u32, byte: u32): u32 {
  const first = v128.load8_splat(TERMINATOR << 2);
  const second = v128.load8_splat(OTHER_TERMINATOR << 2);
  const third = i8x16.splat(byte as i8);
  let at = from - 16;
  let mask: u32 = 0;
  while (!mask) {
    at += 16;
    const block = v128.load(at);
    mask = i8x16.bitmask(v128.or(v128.or(i8x16.eq(block, first), i8x16.eq(block, second)), i8x16.eq(block, third)));
  }
  return at + ctz(mask);
}

export function isTerminator(byte: u32): bool {
  return byte === get(TERMINATOR) || byte === get(OTHER_TERMINATOR);
}

export function isCrLf(at: u32): bool {
  return load<u16>(at) === ((LF << 8) | CR) && get(TERMINATOR) === LF;
}

/** Where the next record starts, given the terminator at `at`. */
export function pastTerminator(at: u32): u32 {
  return at + (inline.always(isCrLf(at)) ? 2 : 1);
}

/** Where text that runs from `start` up to the terminator at `at` ends. Windows' text mode makes CRLF into CR CR LF. */
export function beforeTerminator(start: u32, at: u32): u32 {
  let end = at;
  while (byteAt(end - 1) === CR && end > start && hasFlag(STRIP_CR)) end--;
  return end;
}

export function isBom(at: u32): bool {
  return (load<u32>(at) & 0xffffff) === BOM;
}

/** Where a record's text starts. Files that were joined have a byte-order mark each. */
export function pastBoms(start: u32): u32 {
  let at = start;
  while (inline.always(isBom(at)) && hasFlag(SKIP_BOM)) at += 3;
  return at;
}

export function countLines(from: u32, limit: u32): u32 {
  const terminator = get(TERMINATOR);
  let lines: u32 = 0;
  let at = from;
  if (terminator === get(OTHER_TERMINATOR)) {
    for (; at + 16 <= limit; at += 16) lines += popcnt(inline.always(matches(at, terminator)));
  }
  for (; at < limit; at++) {
    if (isTerminator(byteAt(at)) && !isCrLf(at)) lines++;
  }
  return lines;
}

/** Copies between areas that do not overlap, and may write 15 bytes too many. Returns the end of the copy. */
export function copy(to: u32, from: u32, sizeBytes: u32): u32 {
  v128.store(to, v128.load(from));
  for (let done: u32 = 16; done < sizeBytes; done += 16) v128.store(to + done, v128.load(from + done));
  return to + sizeBytes;
}

export function equal(left: u32, right: u32, sizeBytes: u32): bool {
  for (let done: u32 = 0; done < sizeBytes; done += 16) {
    const differing: u32 = i8x16.bitmask(i8x16.ne(v128.load(left + done), v128.load(right + done)));
    if (differing) return done + ctz(differing) >= sizeBytes;
  }
  return true;
}
