// Splits the input into lines. A plain line is its own key, and is not copied.
import {
  IGNORE_CASE,
  INPUT_AT,
  KEEP_EMPTY,
  KEY_ENDS_AT,
  KEY_STARTS_AT,
  KEYS,
  OTHER_TERMINATOR,
  PENDING,
  RECORD_ENDS_AT,
  RECORDS,
  SCRATCH_END,
  SKIP_BOM,
  STRIP_CR,
  TERMINATOR,
  TRIM,
  VERDICTS_AT,
} from './abi';
import { beforeTerminator, byteAt, CR, findBreak, matches, pastBoms, pastTerminator } from './bytes';
import { get, hasFlag, noteEmptyKey, noteKeyed, set } from './control';
import { writeText } from './key';

/** The first byte of a byte-order mark. Few others are as high. */
const BOM_LEAD: u32 = 0xef;

// Of the bytes that `findTerminators` last saw.
let mayHaveBom: bool = false;
let mayHaveCr: bool = false;

function matches64(at: u32, byte: u32): u64 {
  const low = inline.always(matches(at, byte)) | (inline.always(matches(at + 16, byte)) << 16);
  const high = inline.always(matches(at + 32, byte)) | (inline.always(matches(at + 48, byte)) << 16);
  return (low as u64) | ((high as u64) << 32);
}

/** Each lane's highest byte of the four at that place in 64 bytes. */
function highestOf(at: u32): v128 {
  const low = i8x16.max_u(v128.load(at), v128.load(at, 16));
  return i8x16.max_u(low, i8x16.max_u(v128.load(at, 32), v128.load(at, 48)));
}

/** Not zero if one of 64 bytes is a CR. */
function findCrs(at: u32): v128 {
  const cr = i8x16.splat(CR as i8);
  const low = v128.or(i8x16.eq(v128.load(at), cr), i8x16.eq(v128.load(at, 16), cr));
  return v128.or(low, v128.or(i8x16.eq(v128.load(at, 32), cr), i8x16.eq(v128.load(at, 48), cr)));
}

/** Takes byte-order marks and further CRs off the keys. They are rare, so that is a pass of its own. */
function narrowKeys(): void {
  for (let offset: u32 = 0; offset < get(KEYS) << 2; offset += 4) {
    const start = inline.always(pastBoms(load<u32>(get(KEY_STARTS_AT) + offset)));
    store<u32>(get(KEY_STARTS_AT) + offset, start);
    store<u32>(get(KEY_ENDS_AT) + offset, inline.always(beforeTerminator(start, load<u32>(get(KEY_ENDS_AT) + offset))));
  }
}

/** Takes one CR off each key that ends in one. Returns whether any has another. */
function stripCrs(): bool {
  let further: u32 = 0;
  for (let at = get(KEY_ENDS_AT), last = at + get(KEYS) * 4; at < last; at += 4) {
    const end = load<u32>(at);
    // Before an empty line comes a terminator or the zeroed gap below the input, never a CR.
    const ending = u32(load<u16>(end - 2));
    store<u32>(at, end - u32(ending >> 8 === CR));
    further |= u32(ending === ((CR << 8) | CR));
  }
  return further !== 0;
}

/** Writes where the lowest bit of `mask` lies in the block, and returns the other bits. */
function noteLowest(to: u32, block: u32, mask: u64): u64 {
  store<u32>(to, block + u32(ctz(mask)));
  return mask & (mask - 1);
}

/**
 * Notes each terminator before `last` as a key's end, and returns the end of those. It writes a few too many, because
 * a branch for each line would be hard to predict.
 */
function findTerminators(from: u32, last: u32): u32 {
  const terminator = get(TERMINATOR);
  let out = get(KEY_ENDS_AT);
  let highest = i8x16.splat(0);
  let crs = i8x16.splat(0);
  for (let block = from; block <= last; block += 64) {
    highest = i8x16.max_u(highest, inline.always(highestOf(block)));
    crs = v128.or(crs, inline.always(findCrs(block)));
    let mask = inline.always(matches64(block, terminator));
    if (last - block < 64) mask &= (u64(1) << u64(last - block)) - 1;
    let at = out;
    out += u32(popcnt(mask)) * 4;
    mask = inline.always(noteLowest(at + 4, block, inline.always(noteLowest(at, block, mask))));
    for (at += 8; mask !== 0; at += 16) {
      mask = inline.always(noteLowest(at + 4, block, inline.always(noteLowest(at, block, mask))));
      mask = inline.always(noteLowest(at + 12, block, inline.always(noteLowest(at + 8, block, mask))));
    }
  }
  mayHaveBom = v128.any_true(i8x16.ge_u(highest, i8x16.splat(BOM_LEAD as i8)));
  mayHaveCr = v128.any_true(crs);
  return out;
}

/** From the keys' ends, four records at a time. It may write three too many. */
function noteBorders(from: u32, records: u32): void {
  const ends = get(KEY_ENDS_AT);
  const toStart = get(KEY_STARTS_AT) + 4 - ends;
  const toRecordEnd = get(RECORD_ENDS_AT) - ends;
  const input = i32x4.splat(get(INPUT_AT));
  store<u32>(get(KEY_STARTS_AT), from);
  for (let at = ends, last = ends + records * 4; at < last; at += 16) {
    const next = i32x4.add(v128.load(at), i32x4.splat(1));
    v128.store(at + toStart, next);
    v128.store(at + toRecordEnd, i32x4.sub(next, input));
  }
}

/** The usual case. The last record is the one that has the byte before `stop`. */
function scanPlainLines(from: u32, stop: u32): u32 {
  if (from >= stop) return from;
  const ends = get(KEY_ENDS_AT);
  const last = findTerminators(from, stop - 1);
  const lastEnd = findBreak(stop - 1, get(TERMINATOR));
  store<u32>(last, lastEnd);
  const records = ((last - ends) >> 2) + 1;
  noteBorders(from, records);
  set(RECORDS, records);
  set(KEYS, records);
  memory.fill(get(VERDICTS_AT), PENDING as u8, records);
  const hasCr = hasFlag(STRIP_CR) && (mayHaveCr || byteAt(lastEnd - 1) === CR);
  if ((hasCr && stripCrs()) || (mayHaveBom && hasFlag(SKIP_BOM))) narrowKeys();
  return lastEnd + 1;
}

export function scanLines(from: u32, stop: u32): u32 {
  const terminator = get(TERMINATOR);
  if (terminator === get(OTHER_TERMINATOR) && !hasFlag(TRIM | IGNORE_CASE | KEEP_EMPTY))
    return scanPlainLines(from, stop);
  let start = from;
  while (start < stop) {
    const at = inline.always(findBreak(start, terminator));
    const key = get(SCRATCH_END);
    set(SCRATCH_END, writeText(key, inline.always(pastBoms(start)), inline.always(beforeTerminator(start, at))));
    start = pastTerminator(at);
    // Dropping a repeated empty line surprises nobody, so it is not counted.
    if (key === get(SCRATCH_END) && hasFlag(KEEP_EMPTY)) noteEmptyKey(start, key, key);
    else noteKeyed(start, key, get(SCRATCH_END));
  }
  return start;
}
