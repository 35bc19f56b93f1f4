// The calls that take keys. A batch goes in groups: hash every key, warm the cache for them all, then do the work.
import * as L from '../layout';
import * as Op from '../operations';
import { enter, flushGeneration, leave } from './base/epoch';
import { counted, customHash, digested, keepAliveTicks, ttlTicks } from './base/settings';
import { field, setField, threadSlot, windowPart } from './base/thread-slot';
import { hashKey, spread, writeDigest } from './hash/hash';
import { addAsUsual, addWith } from './table/entry';
import { finishGathering, gathering, startGathering } from './table/gather';
import { bucketOf, groupHash, groupPlace, setReach, touchBuckets, touchEntries } from './table/group';
import { apply, applyAtSlot } from './table/table';

/** A smaller batch has too few repeats to pay for clearing and reading the table that gathers them. */
const GATHERED_BATCH_KEYS: u32 = 32;

function groupDigest(member: u32): u32 {
  return threadSlot + L.THREAD_SCRATCH + member * L.DIGEST_BYTES;
}

/** Hashes a key in a store with digests or a custom hash. `index` is its place in the window, and `member` in its group. */
function hashSpecial(isStored: bool, key: u32, length: u32, index: u32, member: u32): u64 {
  if (customHash) return spread(load<u64>(windowPart(L.WINDOW_HASHES) + index * 8));
  if (isStored) memory.copy(groupDigest(member), key, L.DIGEST_BYTES);
  else writeDigest(groupDigest(member), key, length);
  return hashKey(groupDigest(member), L.DIGEST_BYTES);
}

function hashGroup(areStored: bool, first: u32, size: u32, bias: u32, special: bool): void {
  const starts = windowPart(L.WINDOW_STARTS) + first * 4;
  const ends = windowPart(L.WINDOW_ENDS) + first * 4;
  for (let member: u32 = 0; member < size; member++) {
    const start = load<u32>(starts + member * 4);
    const length = load<u32>(ends + member * 4) - start;
    const hash = special
      ? hashSpecial(areStored, start + bias, length, first + member, member)
      : inline.always(hashKey(start + bias, length));
    store<u64>(groupHash(member), hash);
    store<u32>(groupPlace(member), inline.always(bucketOf(hash)));
    inline.always(setReach(member, special && digested ? L.DIGEST_BYTES : length));
  }
}

function readColumns(columns: u32, index: u32): void {
  addWith(
    columns & Op.WITH_LIVES ? load<u32>(windowPart(L.WINDOW_RESULTS) + index * 4) : ttlTicks,
    columns & Op.WITH_COUNTS ? u64(load<f64>(windowPart(L.WINDOW_COUNTS) + index * 8)) : 1,
    columns & Op.WITH_AGES ? load<u32>(windowPart(L.WINDOW_AGES) + index * 4) : 0,
  );
}

/** Returns how many keys it did. It stops at a failure, and after a flush, which voids the group's places. */
function applyGroup(op: u32, first: u32, size: u32, bias: u32, columns: u32, digests: bool): u32 {
  const starts = windowPart(L.WINDOW_STARTS) + first * 4;
  const ends = windowPart(L.WINDOW_ENDS) + first * 4;
  const results = windowPart(L.WINDOW_RESULTS);
  const generation = flushGeneration();
  let end = size;
  for (let member: u32 = 0; member < end; member++) {
    const start = load<u32>(starts + member * 4);
    const key = digests ? groupDigest(member) : start + bias;
    const length = digests ? L.DIGEST_BYTES : load<u32>(ends + member * 4) - start;
    if (columns) readColumns(columns, first + member);
    const hash = load<u64>(groupHash(member));
    let result = inline.always(applyAtSlot(op, key, length, hash, load<u32>(groupPlace(member))));
    if (result < 0) {
      result = apply(op, key, length, hash);
      if (result < 0) {
        setField(L.THREAD_FAILURE, result);
        return member;
      }
      if (flushGeneration() !== generation) end = member + 1;
    }
    if (op - Op.ADD <= Op.DELETE - Op.ADD) store<u8>(results + first + member, result);
    else store<u32>(results + (first + member) * 4, result);
  }
  return end;
}

/** The two operations of deduplication get loops of their own, with no tests for the others. */
function dispatchGroup(op: u32, first: u32, size: u32, bias: u32, columns: u32): u32 {
  if (!columns && !digested) {
    if (op === Op.ADD) return inline.always(applyGroup(Op.ADD, first, size, bias, 0, false));
    if (op === Op.STAGE) return inline.always(applyGroup(Op.STAGE, first, size, bias, 0, false));
  }
  return applyGroup(op, first, size, bias, columns, digested);
}

/**
 * Applies `op` to the window's keys from `from` up to `end`. A key's address is its start plus `bias`.
 * `columns` says what else the window holds for each key. Ticks to live come in its result word.
 * Yes-or-no results are bytes, and handles are words. Returns `end`, or the index of the key that failed.
 */
export function applyToKeys(asked: u32, from: u32, end: u32, bias: u32, columns: u32): u32 {
  enter();
  addAsUsual();
  // Where every key takes a ticket, only `keepAliveMs` tells staging from interning, which gathers.
  const op = asked === Op.STAGE && counted && keepAliveTicks === 0 ? Op.INTERN : asked;
  const gathers = op === Op.INTERN || (op === Op.ADD && counted);
  if (gathers && end - from >= GATHERED_BATCH_KEYS) startGathering(end - from);
  const plainOp = op === Op.RESTORE ? Op.ADD : op;
  const areStored = (columns & Op.AS_STORED) !== 0;
  let next = from;
  setField(L.THREAD_FAILURE, 0);
  while (next < end && field(L.THREAD_FAILURE) === 0) {
    const size = min(end - next, L.GROUP_KEYS);
    if (customHash || digested) hashGroup(areStored, next, size, bias, true);
    else inline.always(hashGroup(areStored, next, size, bias, false));
    touchBuckets(size);
    touchEntries(size);
    next += dispatchGroup(plainOp, next, size, bias, columns & ~Op.AS_STORED);
  }
  if (gathering) finishGathering(op);
  leave();
  return next;
}

/** Applies `op` to one key, and returns its answer or a failure. */
export function applyToKey(op: u32, key: u32, length: u32): i32 {
  const hash = customHash || digested ? hashSpecial(false, key, length, 0, 0) : inline.always(hashKey(key, length));
  inline.always(enter());
  addAsUsual();
  const result = apply(op, digested ? groupDigest(0) : key, digested ? L.DIGEST_BYTES : length, hash);
  inline.always(leave());
  return result;
}

/** Of the window's keys, at most half as many as it takes, into its hashes. */
export function writeDigests(count: u32, bias: u32): void {
  for (let index: u32 = 0; index < count; index++) {
    const start = load<u32>(windowPart(L.WINDOW_STARTS) + index * 4);
    const length = load<u32>(windowPart(L.WINDOW_ENDS) + index * 4) - start;
    writeDigest(windowPart(L.WINDOW_HASHES) + index * L.DIGEST_BYTES, start + bias, length);
  }
}
