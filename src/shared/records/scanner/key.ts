// Builds keys in the scratch area. Each function takes where to write and returns where it stopped.
import { IGNORE_CASE, LONG_PART, SLACK_BYTES, TRIM } from './abi';
import { copy } from './bytes';
import { hasFlag } from './control';
import { fold, trimmedEnd, trimmedStart } from './unicode';

let memoryBytes: u64 = 0;

function grow(neededBytes: u64): void {
  const missingPages = (((neededBytes >> 16) + 1) as i32) - memory.size();
  // Growing costs a garbage collection now and then, so take 1 MiB more than is needed.
  if (missingPages > 0 && memory.grow(missingPages + 16) < 0) unreachable();
  memoryBytes = (memory.size() as u64) << 16;
}

export function reserve(at: u32, sizeBytes: u32): void {
  const neededBytes = (at as u64) + sizeBytes + SLACK_BYTES;
  if (neededBytes > memoryBytes) grow(neededBytes);
}

/** Applies `--trim` and `--ignore-case` to the text just written at `start .. end`. */
export function normalize(start: u32, end: u32): u32 {
  return hasFlag(TRIM | IGNORE_CASE) ? rewrite(start, end) : end;
}

function rewrite(start: u32, end: u32): u32 {
  reserve(end, (end - start) * 3 + SLACK_BYTES);
  const spare = end + 16;
  return copy(start, spare, writeText(spare, start, end) - spare);
}

/** Writes text as it is compared. */
export function writeText(to: u32, start: u32, end: u32): u32 {
  const first = hasFlag(TRIM) ? trimmedStart(start, end) : start;
  const last = hasFlag(TRIM) ? trimmedEnd(first, end) : end;
  inline.always(reserve(to, (last - first) * 3));
  return hasFlag(IGNORE_CASE) ? fold(to, first, last) : inline.always(copy(to, first, last - first));
}

/** Ends one of several parts with its length. Read from the back, such a key splits in only one way. */
export function endPart(start: u32, end: u32): u32 {
  const sizeBytes = end - start;
  store<u32>(end, sizeBytes);
  if (sizeBytes < LONG_PART) return end + 1;
  store<u8>(end, LONG_PART, 4);
  return end + 5;
}
