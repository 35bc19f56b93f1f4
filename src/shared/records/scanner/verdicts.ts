// Turns the store's answers into verdicts, and packs the records and keys that are still wanted.
// The nth pending record owns the nth key, word and answer. Verdicts are unpredictable, so loops go 16 at a time.
import { TALLIED } from '../../layout';
import {
  ANSWERS_AT,
  DROP,
  INPUT_AT,
  KEY_ENDS_AT,
  KEY_STARTS_AT,
  KEYS,
  PENDING,
  RECORD_ENDS_AT,
  RECORDS,
  SCRATCH_AT,
  VERDICTS_AT,
  WORDS_AT,
} from './abi';
import { byteAt, copy, matches } from './bytes';
import { get, set } from './control';
import { reserve } from './key';

/** One bit for each of a block's 16 elements, or for as many as are left. */
function firstOfBlock(left: u32): u32 {
  return (u32(1) << min<u32>(left, 16)) - 1;
}

/** Each pending record takes its answer as its verdict. */
export function applyAnswers(): void {
  const end = get(VERDICTS_AT) + get(RECORDS);
  let answer = get(ANSWERS_AT);
  if (get(KEYS) === get(RECORDS)) {
    memory.copy(get(VERDICTS_AT), answer, get(KEYS));
    return;
  }
  for (let block = get(VERDICTS_AT); block < end; block += 16) {
    let pending = inline.always(matches(block, PENDING)) & inline.always(firstOfBlock(end - block));
    if (pending === 0xffff) {
      v128.store(block, v128.load(answer));
      answer += 16;
      continue;
    }
    for (; pending !== 0; pending &= pending - 1) store<u8>(block + ctz(pending), byteAt(answer++));
  }
}

/** Writes the index of each key that has this answer over the keys' starts, and returns how many there are. */
export function findAnswers(answer: u32): u32 {
  const answers = get(ANSWERS_AT);
  const keys = get(KEYS);
  let out = get(KEY_STARTS_AT);
  for (let block: u32 = 0; block < keys; block += 16) {
    const inBlock = inline.always(firstOfBlock(keys - block));
    for (let found = inline.always(matches(answers + block, answer)) & inBlock; found !== 0; found &= found - 1) {
      store<u32>(out, block + ctz(found));
      out += 4;
    }
  }
  return (out - get(KEY_STARTS_AT)) >> 2;
}

/** All ones for each of four words that is a ticket. */
function areTickets(at: u32): v128 {
  return i32x4.lt_u(i32x4.sub(v128.load(at), i32x4.splat(1)), i32x4.splat(TALLIED - 1));
}

/** Drops each pending record that has no ticket, and closes the gaps among the tickets. */
export function dropUnticketed(): void {
  const words = get(WORDS_AT);
  const answers = get(ANSWERS_AT);
  const keys = get(KEYS);
  let out = words;
  for (let block: u32 = 0; block < keys; block += 16) {
    const at = words + (block << 2);
    const low = i16x8.narrow_i32x4_s(inline.always(areTickets(at)), inline.always(areTickets(at + 16)));
    const high = i16x8.narrow_i32x4_s(inline.always(areTickets(at + 32)), inline.always(areTickets(at + 48)));
    const flags = i8x16.narrow_i16x8_s(low, high);
    v128.store(answers + block, v128.and(flags, i8x16.splat(PENDING as i8)));
    let tickets = u32(i8x16.bitmask(flags)) & inline.always(firstOfBlock(keys - block));
    if (tickets === 0xffff && out === at) {
      out += 64;
      continue;
    }
    for (; tickets !== 0; tickets &= tickets - 1) {
      store<u32>(out, load<u32>(at + (ctz(tickets) << 2)));
      out += 4;
    }
  }
  applyAnswers();
  set(KEYS, (out - words) >> 2);
}

/** Drops each pending record whose answer is 1, and closes the gaps among the keys. */
export function dropFound(): void {
  const starts = get(KEY_STARTS_AT);
  const ends = get(KEY_ENDS_AT);
  const answers = get(ANSWERS_AT);
  const keys = get(KEYS);
  let left: u32 = 0;
  for (let key: u32 = 0; key < keys; key++) {
    const isMissing = byteAt(answers + key) ^ 1;
    store<u32>(starts + (left << 2), load<u32>(starts + (key << 2)));
    store<u32>(ends + (left << 2), load<u32>(ends + (key << 2)));
    store<u8>(answers + key, isMissing * PENDING);
    left += isMissing;
  }
  applyAnswers();
  set(KEYS, left);
}

/** Counts the records' ends from offset `first`. */
export function rebaseEnds(first: u32): void {
  for (let at = get(RECORD_ENDS_AT), end = at + get(RECORDS) * 4; at < end; at += 16) {
    v128.store(at, i32x4.sub(v128.load(at), i32x4.splat(first)));
  }
}

/** Copies the dropped records, the first of which starts at offset `first`, to the scratch area. Returns their size. */
export function packDropped(first: u32): u32 {
  const ends = get(RECORD_ENDS_AT);
  let out = get(SCRATCH_AT);
  let start = first;
  for (let record: u32 = 0; record < get(RECORDS); record++) {
    const end = load<u32>(ends + (record << 2));
    if (byteAt(get(VERDICTS_AT) + record) === DROP) out = copy(out, get(INPUT_AT) + start, end - start);
    start = end;
  }
  return out - get(SCRATCH_AT);
}

/** Copies the other records there. Their ends, now from the scratch area's start, and verdicts replace the old ones. */
export function packSurvivors(first: u32): u32 {
  const input = get(INPUT_AT);
  const scratch = get(SCRATCH_AT);
  const ends = get(RECORD_ENDS_AT);
  const verdicts = get(VERDICTS_AT);
  const records = get(RECORDS);
  let packedBytes: u32 = 0;
  let left: u32 = 0;
  // What is written never passes what is yet to be read, but the end before a record may be overwritten.
  let previous: u32 = 0xffffffff;
  let previousEnd = first;
  for (let block: u32 = 0; block < records; block += 16) {
    const dropped: u32 = i8x16.bitmask(i8x16.eq(v128.load(verdicts + block), i8x16.splat(DROP as i8)));
    const inBlock = inline.always(firstOfBlock(records - block));
    for (let survivors = ~dropped & inBlock; survivors !== 0; survivors &= survivors - 1) {
      const record = block + ctz(survivors);
      const start = select<u32>(previousEnd, load<u32>(ends + (record << 2) - 4), record - 1 === previous);
      previous = record;
      previousEnd = load<u32>(ends + (record << 2));
      inline.always(copy(scratch + packedBytes, input + start, previousEnd - start));
      packedBytes += previousEnd - start;
      store<u32>(ends + (left << 2), packedBytes);
      store<u8>(verdicts + left++, byteAt(verdicts + record));
    }
  }
  set(RECORDS, left);
  return packedBytes;
}

/** Copies the keys to `to` with no gaps, and sets each one's word to its end from there. Returns their size. */
export function packKeys(to: u32): u32 {
  let out = to;
  for (let offset: u32 = 0; offset < get(KEYS) << 2; offset += 4) {
    const start = load<u32>(get(KEY_STARTS_AT) + offset);
    const sizeBytes = load<u32>(get(KEY_ENDS_AT) + offset) - start;
    inline.always(reserve(out, sizeBytes));
    out = inline.always(copy(out, start, sizeBytes));
    store<u32>(get(WORDS_AT) + offset, out - to);
  }
  return out - to;
}
