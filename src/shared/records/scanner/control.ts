// Reads and writes the control words and key parts, and notes each record that a format finds.
import {
  DROP,
  EMPTY_KEYS,
  EMPTY_RECORDS_AT,
  FAULT,
  FAULT_AT,
  FLAGS,
  INPUT_AT,
  KEEP,
  KEEP_EMPTY,
  KEEP_MALFORMED,
  KEY_ENDS_AT,
  KEY_STARTS_AT,
  KEYS,
  MALFORMED,
  PART_BYTES,
  PARTS_AT,
  PENDING,
  RECORD_ENDS_AT,
  RECORDS,
  SIGN_WORDS,
  SKIP_MALFORMED,
  VERDICTS_AT,
} from './abi';

export function get(word: u32): u32 {
  return load<u32>(word << 2);
}

export function set(word: u32, value: u32): void {
  store<u32>(word << 2, value);
}

export function hasFlag(flags: u32): bool {
  return (get(FLAGS) & flags) !== 0;
}

export function partAt(part: u32): u32 {
  return PARTS_AT + part * PART_BYTES;
}

function increment(word: u32): u32 {
  const before = get(word);
  set(word, before + 1);
  return before;
}

function noteRecord(end: u32, verdict: u32): void {
  const record = inline.always(increment(RECORDS));
  store<u32>(get(RECORD_ENDS_AT) + (record << 2), end - get(INPUT_AT));
  store<u8>(get(VERDICTS_AT) + record, verdict);
}

export function noteKeyed(end: u32, keyStart: u32, keyEnd: u32): void {
  const key = inline.always(increment(KEYS));
  store<u32>(get(KEY_STARTS_AT) + (key << 2), keyStart);
  store<u32>(get(KEY_ENDS_AT) + (key << 2), keyEnd);
  inline.always(noteRecord(end, PENDING));
}

export function noteEmptyKey(end: u32, keyStart: u32, keyEnd: u32): void {
  if (hasFlag(KEEP_EMPTY)) {
    noteRecord(end, KEEP);
  } else {
    store<u32>(get(EMPTY_RECORDS_AT) + (increment(EMPTY_KEYS) << 2), get(RECORDS));
    noteKeyed(end, keyStart, keyEnd);
  }
}

/** `signs` has a bit for each sign that the row at `start` shows. */
export function noteSigns(start: u32, signs: u32): void {
  for (let rest = signs; rest; rest &= rest - 1) {
    const word = SIGN_WORDS + 2 * ctz(rest);
    if (increment(word) === 0) set(word + 1, start);
  }
}

/** Notes a record whose verdict needs no store, and counts it under `reason`. */
export function noteDecided(end: u32, verdict: u32, reason: u32): void {
  increment(reason);
  noteRecord(end, verdict);
}

/** Returns 0, which no address is, so that a parser can return the call. */
export function fail(fault: u32, at: u32): u32 {
  set(FAULT, fault);
  set(FAULT_AT, at);
  return 0;
}

/** Keeps or skips the record that just failed. Returns false, and leaves the fault set, if the scan must stop. */
export function tolerateFault(end: u32): bool {
  if (!hasFlag(KEEP_MALFORMED | SKIP_MALFORMED)) return false;
  set(FAULT, 0);
  noteDecided(end, hasFlag(KEEP_MALFORMED) ? KEEP : DROP, MALFORMED);
  return true;
}
