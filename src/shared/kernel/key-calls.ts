// The calls that take keys. A batch goes in groups: hash every key, warm the cache for them all, then do the work.
import * as L from '../layout';
import * as Op from '../operations';
import { enter, flushGeneration, leave } from './base/epoch';
import { counted, customHash, digested, keepAliveTicks, segmentMask, ttlTicks } from './base/settings';
import { field, setField, threadSlot, windowPart } from './base/thread-slot';
import { hashKey, spread, writeDigest } from './hash/hash';
import { addAsUsual, addWith } from './table/entry';
import { finishGathering, startGathering } from './table/gather';
import {
  copyDirectory,
  firstSlotOf,
  groupHash,
  hashGroup,
  memberAt,
  placeGroup,
  placeGroupByCopy,
  setReach,
  touchEntries,
} from './table/group';
import { insertRun, mayInsertRuns } from './table/inserts';
import { countRepeats, countSavedRepeats, findRepeats } from './table/repeats';
import { apply, applyAtSlot } from './table/table';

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

/** `hashGroup` for those stores. */
function hashSpecialGroup(first: u32, size: u32, bias: u32, areStored: bool): void {
  for (let member: u32 = 0; member < size; member++) {
    const start = load<u32>(windowPart(L.WINDOW_STARTS) + (first + member) * 4);
    const length = load<u32>(windowPart(L.WINDOW_ENDS) + (first + member) * 4) - start;
    store<u64>(groupHash(member), hashSpecial(areStored, start + bias, length, first + member, member));
    store<u32>(memberAt(member), digested ? groupDigest(member) : start + bias, L.THREAD_KEYS);
    store<u32>(memberAt(member), digested ? L.DIGEST_BYTES : length, L.THREAD_LENGTHS);
  }
  setReach(load<u32>(memberAt(0), L.THREAD_LENGTHS));
}

function readColumns(columns: u32, index: u32): void {
  addWith(
    columns & Op.WITH_LIVES ? load<u32>(windowPart(L.WINDOW_RESULTS) + index * 4) : ttlTicks,
    columns & Op.WITH_COUNTS ? u64(load<f64>(windowPart(L.WINDOW_COUNTS) + index * 8)) : 1,
    columns & Op.WITH_AGES ? load<u32>(windowPart(L.WINDOW_AGES) + index * 4) : 0,
  );
}

function answersInBytes(op: u32): bool {
  return op - Op.ADD <= Op.DELETE - Op.ADD;
}

/**
 * Applies `op` to each member that has a bit in `members`. Returns up to which member all are done, or `GROUP_KEYS`.
 * It stops at a failure, and after a flush, which voids the group's places. Those in `vacant` may go to `insertRun`.
 */
function applyToMembers(op: u32, first: u32, members: u64, vacant: u64, columns: u32): u32 {
  const results = windowPart(L.WINDOW_RESULTS);
  const generation = flushGeneration();
  let end = L.GROUP_KEYS;
  for (let left = members; left !== 0; left &= left - 1) {
    // In order, so that the first of equal keys wins.
    const others = left & ~vacant;
    const run = left & ((others & -others) - 1);
    if (run !== 0) left ^= run ^ insertRun(op, run, results + (op === Op.ADD ? first : first * 4));
    if (left === 0) break;
    const member = u32(ctz(left));
    const at = memberAt(member);
    const key = load<u32>(at, L.THREAD_KEYS);
    const length = load<u32>(at, L.THREAD_LENGTHS);
    const hash = load<u64>(at + member * 4, L.THREAD_HASHES);
    if (columns) readColumns(columns, first + member);
    let result = inline.always(applyAtSlot(op, key, length, hash, load<u32>(at, L.THREAD_PLACES)));
    if (result < 0) {
      result = apply(op, key, length, hash);
      if (result < 0) {
        setField(L.THREAD_FAILURE, result);
        return member;
      }
      if (flushGeneration() !== generation) {
        end = member + 1;
        left &= -left;
      }
    }
    if (answersInBytes(op)) store<u8>(results + first + member, result);
    else store<u32>(results + (first + member) * 4, result);
  }
  return end;
}

/** The two operations of deduplication get loops of their own, with no tests for the others. */
export function dispatchMembers(op: u32, first: u32, members: u64, vacant: u64, columns: u32): u32 {
  if (!columns && op === Op.ADD) return inline.always(applyToMembers(Op.ADD, first, members, vacant, 0));
  if (!columns && op === Op.STAGE) return inline.always(applyToMembers(Op.STAGE, first, members, vacant, 0));
  return applyToMembers(op, first, members, vacant, columns);
}

function firstMembers(count: u32): u64 {
  return count === 0 ? 0 : u64(-1) >> u64(L.GROUP_KEYS - count);
}

/** What the table is asked for each key. */
function tableOp(asked: u32): u32 {
  if (asked === Op.RESTORE) return Op.ADD;
  if (asked === Op.TALLY) return Op.STAGE;
  // Where every key takes a ticket, only `keepAliveMs` tells staging from interning, which gathers.
  return asked === Op.STAGE && counted && keepAliveTicks === 0 ? Op.INTERN : asked;
}

/**
 * Applies `op` to the window's keys from `from` up to `end`. A key's address is its start plus `bias`.
 * `flags` says what else the window holds for each key. Ticks to live come in its result word.
 * Yes-or-no results are bytes, and handles are words. Returns `end`, or the index of the key that failed.
 */
export function applyToKeys(asked: u32, from: u32, end: u32, bias: u32, flags: u32): u32 {
  enter();
  addAsUsual();
  const op = tableOp(asked);
  const columns = flags & ~Op.AS_STORED;
  const results = windowPart(L.WINDOW_RESULTS);
  // A far key comes alone.
  const seeksRepeats = !columns && end > 1 && (op === Op.ADD || asked === Op.TALLY || (op === Op.STAGE && !counted));
  if (seeksRepeats) {
    const resultBytes: u32 = answersInBytes(op) ? 1 : 4;
    memory.fill(results + from * resultBytes, 0, (end - from) * resultBytes);
  }
  if (op === Op.INTERN || (seeksRepeats && counted)) startGathering(op, end - from);
  const mayInsert: u64 = !columns && mayInsertRuns(op) ? u64(-1) : 0;
  const copiesDirectory = !customHash && end - from > 2 * segmentMask + 1;
  let copiedGeneration = ~flushGeneration();
  let next = from;
  setField(L.THREAD_FAILURE, 0);
  while (next < end && field(L.THREAD_FAILURE) === 0) {
    const size = min(end - next, L.GROUP_KEYS);
    if (customHash || digested) hashSpecialGroup(next, size, bias, (flags & Op.AS_STORED) !== 0);
    else hashGroup(next, size, bias);
    if (copiesDirectory && copiedGeneration !== flushGeneration()) copyDirectory();
    copiedGeneration = flushGeneration();
    if (copiesDirectory) placeGroupByCopy(size);
    else placeGroup(size);
    const occupied = touchEntries(size);
    const repeats = seeksRepeats ? findRepeats(occupied) : 0;
    const done = min(size, dispatchMembers(op, next, firstMembers(size) ^ repeats, ~occupied & mayInsert, columns));
    if (repeats !== 0) {
      countSavedRepeats(repeats, repeats & firstMembers(done));
      if (counted) countRepeats(repeats & firstMembers(done), op === Op.STAGE ? results + next * 4 : 0);
    }
    next += done;
  }
  finishGathering();
  leave();
  return next;
}

/** Applies `op` to one key, and returns its answer or a failure. */
export function applyToKey(op: u32, key: u32, length: u32): i32 {
  const hash = customHash || digested ? hashSpecial(false, key, length, 0, 0) : inline.always(hashKey(key, length));
  inline.always(enter());
  addAsUsual();
  const stored = digested ? groupDigest(0) : key;
  const storedBytes = digested ? L.DIGEST_BYTES : length;
  const slot = inline.always(firstSlotOf(hash));
  let result = inline.always(applyAtSlot(op, stored, storedBytes, hash, slot));
  if (result < 0) result = apply(op, stored, storedBytes, hash);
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
