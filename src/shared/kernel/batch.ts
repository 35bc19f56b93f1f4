// The calls that take keys. A batch goes in groups: hash every key, touch every bucket, touch every entry that may
// match, and only then do the work. The touches are plain loads whose values are never trusted. They are independent
// of each other, so their cache misses overlap.
import * as L from '../layout';
import * as Op from '../operations';
import { baseOf, candidatesOf, directoryWord, homeOf, segmentOf } from './directory';
import { setLife } from './entry';
import { enter, leave } from './epoch';
import { finishGathering, gathering, startGathering } from './gather';
import { spread, writeDigest, xxh64 } from './hash';
import { record, setField, windowPart } from './record';
import { customHash, digested, hashSeed, ttlTicks } from './settings';
import { apply } from './table';

/** Far enough into an entry to reach its second cache line, and near enough to stay within the memory. */
const TOUCH_BYTES: u32 = 64;

export function groupHash(index: u32): u32 {
  return record + L.RECORD_HASHES + index * 8;
}

function groupDigest(index: u32): u32 {
  return record + L.RECORD_SCRATCH + index * L.DIGEST_BYTES;
}

function homeBucket(hash: u64): u32 {
  const array = load<u32>(directoryWord(segmentOf(hash)));
  return baseOf(array) + inline.always(homeOf(array, u32(hash)));
}

export function touchBuckets(size: u32): void {
  let sink: u32 = 0;
  for (let at = groupHash(0), end = groupHash(size); at < end; at += 8) {
    sink += load<u32>(inline.always(homeBucket(load<u64>(at))));
  }
  setField(L.RECORD_SINK, sink);
}

/** A flushed array may be reused under these loads, so an address from it is cut to the memory's size. */
function touchEntries(size: u32, reach: u32): void {
  const limit = (load<u32>(L.END_PAGE) << L.PAGE_SHIFT) - 1;
  let sink: u32 = 0;
  for (let at = groupHash(0), end = groupHash(size); at < end; at += 8) {
    const hash = load<u64>(at);
    const bucket = inline.always(homeBucket(hash));
    const first = ctz(inline.always(candidatesOf(bucket, u32(hash))) | 0x80);
    const entry = min(load<u32>(bucket + first * 8), limit);
    sink += load<u8>(entry) + load<u8>(entry + reach);
  }
  setField(L.RECORD_SINK, sink);
}

/** Hashes a key in a store with digests or a custom hash. `index` is its place in the window, and `member` in its group. */
function hashSpecial(op: u32, key: u32, length: u32, index: u32, member: u32): u64 {
  if (customHash) return spread(load<u64>(windowPart(L.WINDOW_WIDE) + index * 8));
  if (op === Op.RESTORE) memory.copy(groupDigest(member), key, L.DIGEST_BYTES);
  else writeDigest(groupDigest(member), key, length);
  return xxh64(groupDigest(member), L.DIGEST_BYTES, hashSeed);
}

function hashGroup(op: u32, first: u32, size: u32, bias: u32): void {
  const starts = windowPart(L.WINDOW_STARTS) + first * 4;
  const ends = windowPart(L.WINDOW_ENDS) + first * 4;
  const special = customHash || digested;
  for (let member: u32 = 0; member < size; member++) {
    const start = load<u32>(starts + member * 4);
    const length = load<u32>(ends + member * 4) - start;
    const hash = special
      ? hashSpecial(op, start + bias, length, first + member, member)
      : inline.always(xxh64(start + bias, length, hashSeed));
    store<u64>(groupHash(member), hash);
  }
}

/** Returns how many keys it did. */
function applyGroup(op: u32, first: u32, size: u32, bias: u32, hasLives: bool): u32 {
  const starts = windowPart(L.WINDOW_STARTS) + first * 4;
  const ends = windowPart(L.WINDOW_ENDS) + first * 4;
  const results = windowPart(L.WINDOW_RESULTS);
  const action = op === Op.RESTORE ? Op.ADD : op;
  for (let member: u32 = 0; member < size; member++) {
    const start = load<u32>(starts + member * 4);
    const key = digested ? groupDigest(member) : start + bias;
    const length = digested ? L.DIGEST_BYTES : load<u32>(ends + member * 4) - start;
    if (hasLives) setLife(load<u32>(results + (first + member) * 4));
    const result = inline.always(apply(action, key, length, load<u64>(groupHash(member))));
    if (result < 0) {
      setField(L.RECORD_FAILURE, result);
      return member;
    }
    if (action - Op.ADD <= Op.DELETE - Op.ADD) store<u8>(results + first + member, result);
    else store<u32>(results + (first + member) * 4, result);
  }
  return size;
}

function typicalLength(index: u32): u32 {
  return load<u32>(windowPart(L.WINDOW_ENDS) + index * 4) - load<u32>(windowPart(L.WINDOW_STARTS) + index * 4);
}

/**
 * Applies `op` to the window's keys from `from` up to `end`. A key's address is its start plus `bias`.
 * With `hasLives`, each key's result word comes in holding its ticks to live.
 * Yes-or-no results are bytes, and handles are words. Returns `end`, or the index of the key that failed.
 */
export function applyToKeys(op: u32, from: u32, end: u32, bias: u32, hasLives: bool): u32 {
  enter();
  setLife(ttlTicks);
  if (op === Op.INTERN && end - from > L.GROUP_KEYS) startGathering();
  let next = from;
  while (next < end) {
    const size = min(end - next, L.GROUP_KEYS);
    hashGroup(op, next, size, bias);
    touchBuckets(size);
    touchEntries(size, min(typicalLength(next) + L.ENTRY_BYTES - 1, TOUCH_BYTES));
    const done = applyGroup(op, next, size, bias, hasLives);
    next += done;
    if (done < size) break;
  }
  if (gathering) finishGathering();
  leave();
  return next;
}

/** Applies `op` to one key, and returns its answer or a failure. */
export function applyToKey(op: u32, key: u32, length: u32): i32 {
  const hash =
    customHash || digested ? hashSpecial(op, key, length, 0, 0) : inline.always(xxh64(key, length, hashSeed));
  inline.always(enter());
  setLife(ttlTicks);
  const result = apply(op, digested ? groupDigest(0) : key, digested ? L.DIGEST_BYTES : length, hash);
  inline.always(leave());
  return result;
}
