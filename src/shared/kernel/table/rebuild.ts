// Rebuilding one segment, to grow it, shrink it or drop its tombstones.
//
// A thread allocates a new array, flags the directory word, freezes and copies the old array, and swaps the word.
// Freezing the first empty slot of each bucket stops all inserts. Any number of threads may rebuild the same
// segment at once: one swap wins, and the others free their copies. So nobody has to wait for anybody.
import * as L from '../../layout';
import { add32, cas64, clear64, high, join, load32, load64, store32, store64, swap32 } from '../base/atomics';
import { flushGeneration, precedes } from '../base/epoch';
import { evicting, segmentMask, setting } from '../base/settings';
import { meter, threadId } from '../base/thread-slot';
import { descriptor, HOLDER_BITS, heldByMe, ownerWord } from '../heap/page';
import { claimRun, freeRun } from '../heap/page-heap';
import { pagesFor } from '../heap/size-class';
import { putWaiting } from '../heap/work-buffer';
import { arrayOf, baseOf, bytesOf, directoryWord, homeOf, isLive, nextBucket, sizeOf, slotsOf } from './directory';

const LAST_SLOT: u32 = L.BUCKET_BYTES - 8;
const OVERFLOW: u32 = 0xffffffff;
/** Loads, in sixteenths of an array's slots. */
const NEARLY_DUE_LOAD: u32 = 10;
const DUE_LOAD: u32 = 12;
const MAX_LOAD: u32 = 15;

/** This thread reports one insert for this many, and how many of those it has made. */
let sampleInserts: u32 = 0;
let inserts: u32 = 0;
/** What the latest `survey` found. */
let surveyedUsed: u32 = 0;
let surveyedLive: u32 = 0;

function slotsAt(array: u32, sixteenths: u32): u32 {
  return u32((u64(slotsOf(array)) * u64(sixteenths)) >> 4);
}

function usedHint(segment: u32): u32 {
  return L.SLOTS_USED + segment * 4;
}

function sumLanes(lanes: v128): u32 {
  const pairs = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}

/** Plain loads, for an estimate: the copy checks that everything fits. */
function survey(array: u32): void {
  let used = i32x4.splat(0);
  let tombstones = i32x4.splat(0);
  for (let at = baseOf(array), end = at + bytesOf(array); at < end; at += 32) {
    const addresses = i32x4.shuffle(v128.load(at), v128.load(at, 16), 0, 2, 4, 6);
    used = i32x4.add(used, i32x4.min_u(i32x4.shr_u(addresses, 2), i32x4.splat(1)));
    tombstones = i32x4.add(tombstones, v128.and(addresses, i32x4.splat(L.TOMBSTONE)));
  }
  surveyedUsed = sumLanes(used);
  surveyedLive = surveyedUsed - sumLanes(tombstones) / L.TOMBSTONE;
}

/** A zeroed array that this thread holds, or `NO_ARRAY`. */
function newArray(segment: u32, size: u32, source: u32): u32 {
  const page = claimRun(pagesFor(bytesOf(size)), size <= sizeOf(source) && baseOf(source) !== L.NO_ARRAY);
  if (page === 0) return L.NO_ARRAY;
  memory.fill(page << L.PAGE_SHIFT, 0, bytesOf(size));
  store32(descriptor(page, L.PAGE_LABEL), segment);
  store64(ownerWord(page), heldByMe() | L.KIND_ARRAY);
  meter(L.THREAD_ALLOCATED_BYTES, bytesOf(size));
  return (page << L.PAGE_SHIFT) | size;
}

function smallestSize(): u32 {
  return setting(L.MIN_BUCKETS_LOG2) * L.DOUBLING;
}

/** At most half full. In a store that evicts, the table takes room from keys, so it grows in quarters. */
function roomySize(smallest: u32): u32 {
  let size = smallest;
  while (slotsOf(size) < surveyedLive * 2) {
    size += evicting && size >= smallestSize() + 2 * L.DOUBLING ? L.DOUBLING / 4 : L.DOUBLING;
  }
  return size;
}

/** As few pages as take one more key. */
function packedSize(smallest: u32): u32 {
  let size = smallest;
  while (slotsAt(size, MAX_LOAD) <= surveyedLive || pagesFor(bytesOf(size + 1)) === pagesFor(bytesOf(size))) size++;
  return size;
}

/** A growing array heads for the goal, but at most eightfold, since the goal may be wrong. Else `NO_ARRAY`. */
function arrayTowardGoal(segment: u32, source: u32): u32 {
  const goal = load32(L.GOAL_SIZE);
  const isGrowing = surveyedLive > slotsOf(source) / 2 && goal > sizeOf(source);
  if (!isGrowing || slotsAt(goal, NEARLY_DUE_LOAD) <= surveyedLive) return L.NO_ARRAY;
  return newArray(segment, min(goal, sizeOf(source) + 3 * L.DOUBLING), source);
}

/** Roomy if memory allows. Otherwise the smallest array that is worth the copy. */
function arrayForSurvey(segment: u32, source: u32): u32 {
  const isFirst = baseOf(source) === L.NO_ARRAY;
  const smallest = isFirst ? setting(L.FIRST_ARRAY_SIZE) : smallestSize();
  let array = isFirst ? L.NO_ARRAY : arrayTowardGoal(segment, source);
  if (array === L.NO_ARRAY)
    array = newArray(segment, load32(L.PACKING) ? packedSize(smallest) : roomySize(smallest), source);
  if (array !== L.NO_ARRAY) return array;
  if (isFirst) return newArray(segment, smallestSize(), source);
  const mustReplace = (source & L.REBUILDING) !== 0 || surveyedUsed >= slotsAt(source, MAX_LOAD);
  const worthIt = mustReplace || surveyedUsed - surveyedLive > slotsAt(source, 1);
  return worthIt && surveyedLive < slotsAt(source, MAX_LOAD) ? newArray(segment, sizeOf(source), source) : L.NO_ARRAY;
}

function dropArray(array: u32): void {
  if (array === L.NO_ARRAY) return;
  const page = array >> L.PAGE_SHIFT;
  store64(ownerWord(page), heldByMe() | L.KIND_PRIVATE);
  freeRun(page);
}

/** A slot's final value: what was inserted there, or `FROZEN`. */
function freeze(at: u32): u64 {
  const slot = load64(at);
  if (slot !== 0) return slot;
  const winner = cas64(at, 0, L.FROZEN);
  return winner === 0 ? L.FROZEN : winner;
}

/** Until a bucket of the private array is full, its last slot counts the others. That spares a search. */
function place(target: u32, slot: u64): void {
  let offset = inline.always(homeOf(target, high(slot)));
  let filled = load<u32>(baseOf(target) + offset, LAST_SLOT);
  while (filled >= L.BUCKET_SLOTS) {
    offset = nextBucket(target, offset);
    filled = load<u32>(baseOf(target) + offset, LAST_SLOT);
  }
  const bucket = baseOf(target) + offset;
  store<u32>(bucket, filled + 1, LAST_SLOT);
  store<u64>(bucket + filled * 8, slot);
}

function eraseCounts(target: u32): void {
  for (let bucket = baseOf(target), end = bucket + bytesOf(target); bucket < end; bucket += L.BUCKET_BYTES) {
    const last = load<u32>(bucket, LAST_SLOT);
    store<u32>(bucket, select<u32>(0, last, last < L.BUCKET_SLOTS), LAST_SLOT);
  }
}

/** Freezes all of `source` and returns how many live slots it copied, or `OVERFLOW` if they do not fit. */
function freezeAndCopy(source: u32, target: u32): u32 {
  const capacity: u32 = target === L.NO_ARRAY ? 0 : slotsAt(target, MAX_LOAD);
  let live: u32 = 0;
  for (let bucket = baseOf(source), end = bucket + bytesOf(source); bucket < end; bucket += L.BUCKET_BYTES) {
    for (let at = bucket; at < bucket + L.BUCKET_BYTES; at += 8) {
      const slot = inline.always(freeze(at));
      if (slot === L.FROZEN) break;
      if (inline.always(isLive(slot)) && ++live <= capacity) inline.always(place(target, slot));
    }
  }
  if (live > capacity) return OVERFLOW;
  if (target !== L.NO_ARRAY) eraseCounts(target);
  return live;
}

/** Set before any slot is copied. Whoever makes a tombstone and then finds no flag knows that no copy missed it. */
function flag(segment: u32, seen: u64): bool {
  const flagged = seen | L.REBUILDING;
  return (cas64(directoryWord(segment), seen, flagged) | L.REBUILDING) === flagged;
}

/** The swap publishes the plain stores that filled `target`. */
function publish(segment: u32, seen: u64, target: u32, live: u32): bool {
  if (cas64(directoryWord(segment), seen, join(flushGeneration(), target)) !== seen) return false;
  store32(usedHint(segment), live);
  store32(L.TOMBSTONES + segment * 4, 0);
  if (target !== L.NO_ARRAY) clear64(ownerWord(target >> L.PAGE_SHIFT), HOLDER_BITS);
  if (baseOf(u32(seen)) !== L.NO_ARRAY) putWaiting(u32(seen) >> L.PAGE_SHIFT);
  return true;
}

/** A survey reads the whole array, so one that could not grow takes more inserts before it is due again. */
function hintAfterFailure(source: u32): u32 {
  const due = slotsAt(source, DUE_LOAD);
  const most = slotsAt(source, MAX_LOAD);
  if (surveyedUsed < due || surveyedUsed >= most) return surveyedUsed;
  return due - min(slotsOf(source) / 32, most - surveyedUsed);
}

/** Probes grow long in an array that cannot grow, so it stops taking inserts before it is quite full. */
function giveUp(segment: u32, seen: u64, source: u32): void {
  if (baseOf(source) === L.NO_ARRAY) return;
  store32(usedHint(segment), hintAfterFailure(source));
  const crowded = surveyedUsed >= slotsAt(source, MAX_LOAD) && (source & L.REBUILDING) === 0;
  if (crowded && flag(segment, seen)) freezeAndCopy(source, L.NO_ARRAY);
}

/** Sees to it that the directory word is no longer `stale`. Returns false if there is no memory for that. */
function rebuild(segment: u32, stale: u64, forInsert: bool): bool {
  while (true) {
    let seen = load64(directoryWord(segment));
    if ((seen | L.REBUILDING) !== (stale | L.REBUILDING)) return true;
    const source = arrayOf(seen);
    survey(source);
    let target = L.NO_ARRAY;
    if (forInsert || surveyedLive > 0) {
      target = arrayForSurvey(segment, source);
      if (target === L.NO_ARRAY) {
        giveUp(segment, seen, source);
        return false;
      }
    }
    let live: u32 = 0;
    if (baseOf(source) !== L.NO_ARRAY) {
      live = flag(segment, seen) ? freezeAndCopy(source, target) : OVERFLOW;
      seen |= L.REBUILDING;
    }
    if (live !== OVERFLOW && publish(segment, seen, target, live)) return true;
    dropArray(target);
  }
}

/** Taking the hint keeps other threads from starting on the same segment. */
function rebuildIfLoaded(segment: u32, seen: u64, sixteenths: u32): bool {
  const threshold = slotsAt(u32(seen), sixteenths);
  if (u32(seen) & L.REBUILDING || load32(usedHint(segment)) < threshold) return false;
  return swap32(usedHint(segment), 0) >= threshold && rebuild(segment, seen, true);
}

function reportInserts(segment: u32): void {
  const seen = load64(directoryWord(segment));
  const sample = inserts;
  inserts = 0;
  sampleInserts = u32(1) << (min(max(sizeOf(u32(seen)) / L.DOUBLING, 5), 11) - 5);
  if (baseOf(arrayOf(seen)) === L.NO_ARRAY) return;
  add32(usedHint(segment), sample);
  if (load32(L.PACKING) === 0) rebuildIfLoaded(segment, seen, DUE_LOAD);
}

/** One insert in up to 64 reports for them all, so that threads share no counter per key. */
export function noteInsert(segment: u32): void {
  if (++inserts >= sampleInserts) reportInserts(segment);
}

/** How many inserts may go through `noteUnreported` before one has to report. */
export function unreportedInserts(): u32 {
  return max<i32>(sampleInserts - inserts - 1, 0);
}

export function noteUnreported(count: u32): void {
  inserts += count;
}

/** Segments fill at the same pace, so a thread that one rebuild holds up can do the next. */
function rebuildAnother(busy: u32): bool {
  for (let step: u32 = 0; step <= segmentMask; step++) {
    const segment = (busy + threadId * 37 + step) & segmentMask;
    const seen = load64(directoryWord(segment));
    if (baseOf(arrayOf(seen)) !== L.NO_ARRAY && rebuildIfLoaded(segment, seen, NEARLY_DUE_LOAD)) return true;
  }
  return false;
}

/** For an insert that found its array frozen, full or missing. Returns false if there is no memory. */
export function unblock(segment: u32, seen: u64): bool {
  const spins = setting(L.SPINS_PER_BUCKET) * L.bucketsOf(u32(seen));
  const flagged = seen | L.REBUILDING;
  if (spins !== 0 && baseOf(arrayOf(seen)) !== L.NO_ARRAY && load64(directoryWord(segment)) === flagged) {
    rebuildAnother(segment);
    for (let spin: u32 = 0; spin < spins; spin++) {
      if (load64(directoryWord(segment)) !== flagged) return true;
    }
  }
  return rebuild(segment, seen, true);
}

/** The sampled hint says little about a few keys, so an array of the smallest size is counted. */
function isLittered(segment: u32, array: u32): bool {
  const tombstones = load32(L.TOMBSTONES + segment * 4);
  if (tombstones === 0) return false;
  if (sizeOf(array) > smallestSize()) return tombstones * 2 >= min(load32(usedHint(segment)), slotsOf(array));
  survey(array);
  return surveyedLive * 2 <= surveyedUsed;
}

/** Drops an array that was flushed, and rebuilds one in which half the used slots are tombstones. */
export function tidy(segment: u32): void {
  const seen = load64(directoryWord(segment));
  if (baseOf(u32(seen)) === L.NO_ARRAY || precedes(flushGeneration(), high(seen))) return;
  if (high(seen) === flushGeneration() && !isLittered(segment, u32(seen))) return;
  meter(L.THREAD_EFFORT_BYTES, bytesOf(u32(seen)) >> 2);
  rebuild(segment, seen, false);
}
