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
  STRIP_CR,
  TERMINATOR,
  TRIM,
  VERDICTS_AT,
} from './abi';
import { beforeTerminator, byteAt, CR, findBreak, matches, pastBoms, pastTerminator } from './bytes';
import { get, hasFlag, noteEmptyKey, noteKeyed, set } from './control';
import { writeText } from './key';

function matches64(at: u32, byte: u32): u64 {
  const low = inline.always(matches(at, byte)) | (inline.always(matches(at + 16, byte)) << 16);
  const high = inline.always(matches(at + 32, byte)) | (inline.always(matches(at + 48, byte)) << 16);
  return (low as u64) | ((high as u64) << 32);
}

/** Not zero if one of 64 bytes could start a byte-order mark. */
function findBomLeads(at: u32): v128 {
  const lead = i8x16.splat(0xef as i8);
  const low = v128.or(i8x16.eq(v128.load(at), lead), i8x16.eq(v128.load(at, 16), lead));
  return v128.or(low, v128.or(i8x16.eq(v128.load(at, 32), lead), i8x16.eq(v128.load(at, 48), lead)));
}

/** Takes byte-order marks and further CRs off the keys. They are rare, so that is a pass of its own. */
function narrowKeys(): void {
  for (let offset: u32 = 0; offset < get(KEYS) << 2; offset += 4) {
    const start = pastBoms(load<u32>(get(KEY_STARTS_AT) + offset));
    store<u32>(get(KEY_STARTS_AT) + offset, start);
    store<u32>(get(KEY_ENDS_AT) + offset, beforeTerminator(start, load<u32>(get(KEY_ENDS_AT) + offset)));
  }
}

/** The usual case: one pass finds every terminator, 64 bytes at a time. */
function scanPlainLines(from: u32, stop: u32): u32 {
  const terminator = get(TERMINATOR);
  const stripped: u32 = hasFlag(STRIP_CR) ? CR : 0x100;
  const input = get(INPUT_AT);
  const recordEnds = get(RECORD_ENDS_AT);
  const keyStarts = get(KEY_STARTS_AT);
  const keyEnds = get(KEY_ENDS_AT);
  let offset: u32 = 0;
  let hasCrCr = false;
  let bomLeads = i8x16.splat(0);
  let start = from;
  for (let block = from; start < stop; block += 64) {
    bomLeads = v128.or(bomLeads, inline.always(findBomLeads(block)));
    for (let mask = inline.always(matches64(block, terminator)); mask !== 0 && start < stop; mask &= mask - 1) {
      const at = block + (ctz(mask) as u32);
      // Before an empty line comes a terminator or the zeroed gap below the input, never a CR.
      store<u32>(keyEnds + offset, at - u32(byteAt(at - 1) === stripped));
      store<u32>(keyStarts + offset, start);
      if (load<u16>(at - 2) === ((CR << 8) | CR)) hasCrCr = true;
      start = at + 1;
      store<u32>(recordEnds + offset, start - input);
      offset += 4;
    }
  }
  set(RECORDS, offset >> 2);
  set(KEYS, offset >> 2);
  memory.fill(get(VERDICTS_AT), PENDING as u8, offset >> 2);
  if (hasCrCr || v128.any_true(bomLeads)) narrowKeys();
  return start;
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
