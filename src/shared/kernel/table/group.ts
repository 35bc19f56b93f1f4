// Takes a group of keys through each step together, so that their cache misses overlap: first every hash, then every
// bucket, then every entry that may match. WebAssembly has no prefetch, and a processor runs only so many instructions
// past a load that misses. So the loops that miss do little else.
//
// V8 reads a global anew at each use, and spills registers around a call. So these loops make no calls, keep what they
// need in locals, and reach the group's lists at fixed offsets from one address.
import * as L from '../../layout';
import { load64 } from '../base/atomics';
import { segmentMask } from '../base/settings';
import { setField, threadSlot, windowPart } from '../base/thread-slot';
import { hashKey } from '../hash/hash';
import { BLOCK_BYTES, finishWith, hashBlock, hashShort, lastFactorOf, lengthFactorOf, SHORT_BYTES } from '../hash/nh';
import { arrayOf, baseOf, candidatesOf, directoryWord, homeOf, segmentOf } from './directory';

const LINE_BYTES: u32 = 64;

/** How far into their entries most of the group's keys reach. */
let reachBytes: u32 = 0;

/** A member's part of each list of words lies at the list's offset from here. */
export function memberAt(member: u32): u32 {
  return threadSlot + member * 4;
}

export function groupHash(member: u32): u32 {
  return threadSlot + L.THREAD_HASHES + member * 8;
}

/** Holds the address of the member's bucket, and after `touchEntries` that of the first slot to look at. */
export function groupPlace(member: u32): u32 {
  return memberAt(member) + L.THREAD_PLACES;
}

/** Past three lines, the processor's own prefetching takes over. */
export function setReach(keyBytes: u32): void {
  reachBytes = min(keyBytes + L.ENTRY_BYTES - 1, 2 * LINE_BYTES);
}

/** Notes the address and length of the window's keys from `first` on, four at a time. Returns the longest length. */
function listGroup(first: u32, size: u32, bias: u32): u32 {
  const base = threadSlot;
  const toStart = windowPart(L.WINDOW_STARTS) + first * 4 - base;
  const toEnd = windowPart(L.WINDOW_ENDS) + first * 4 - base;
  let left = i32x4.sub(i32x4.splat(size), i32x4(0, 1, 2, 3));
  let longest = i32x4.splat(0);
  for (let at = base, end = base + size * 4; at < end; at += 16) {
    const starts = v128.load(at + toStart);
    const lengths = v128.and(i32x4.sub(v128.load(at + toEnd), starts), i32x4.gt_s(left, i32x4.splat(0)));
    v128.store(at, i32x4.add(starts, i32x4.splat(bias)), L.THREAD_KEYS);
    v128.store(at, lengths, L.THREAD_LENGTHS);
    longest = i32x4.max_u(longest, lengths);
    left = i32x4.sub(left, i32x4.splat(4));
  }
  longest = i32x4.max_u(longest, i32x4.shuffle(longest, longest, 2, 3, 0, 1));
  return max<u32>(i32x4.extract_lane(longest, 0), i32x4.extract_lane(longest, 1));
}

/** Of their first block. `areShort` spares a test for each key. Returns the sum of the lengths that are not short. */
function hashMembers(size: u32, areShort: bool): u32 {
  const secret = v128.load(L.HASH_SECRET);
  const lengthFactor = lengthFactorOf(L.HASH_SECRET);
  const lastFactor = lastFactorOf(L.HASH_SECRET);
  let hash = threadSlot;
  let longBytes: u32 = 0;
  for (let at = hash, end = hash + size * 4; at < end; at += 4) {
    const key = load<u32>(at, L.THREAD_KEYS);
    const length = load<u32>(at, L.THREAD_LENGTHS);
    let state: u64 = 0;
    if (areShort || length <= SHORT_BYTES) {
      state = inline.always(hashShort(v128.and(v128.load(key), inline.always(maskFor(length))), secret));
    } else {
      state = inline.always(hashBlock(L.HASH_SECRET, key, min(length, BLOCK_BYTES)));
      longBytes += length;
    }
    store<u64>(hash, inline.always(finishWith(state, length, lengthFactor, lastFactor)), L.THREAD_HASHES);
    hash += 8;
  }
  return longBytes;
}

/** Notes the address, length and hash of the window's keys from `first` on. */
export function hashGroup(first: u32, size: u32, bias: u32): void {
  const longest = listGroup(first, size, bias);
  if (longest <= SHORT_BYTES) {
    inline.always(hashMembers(size, true));
    setReach(longest);
  } else {
    setReach(inline.always(hashMembers(size, false)) / size);
    if (longest > BLOCK_BYTES) hashLongKeys(size);
  }
}

/** All ones in the first `length` bytes, up to 16. */
function maskFor(length: u32): v128 {
  return v128.load(SHORT_BYTES - length, L.MASKS);
}

function hashLongKeys(size: u32): void {
  for (let member: u32 = 0; member < size; member++) {
    const length = load<u32>(memberAt(member), L.THREAD_LENGTHS);
    if (length > BLOCK_BYTES)
      store<u64>(groupHash(member), hashKey(load<u32>(memberAt(member), L.THREAD_KEYS), length));
  }
}

/** The caller is pinned, so the array stays readable for the whole call, even if it is replaced. */
export function bucketOf(hash: u64): u32 {
  const array = inline.always(arrayOf(load64(directoryWord(segmentOf(hash)))));
  return baseOf(array) + inline.always(homeOf(array, u32(hash)));
}

/** The place of a key that comes alone, as `touchEntries` would find it. */
export function firstSlotOf(hash: u64): u32 {
  const bucket = inline.always(bucketOf(hash));
  const candidates = inline.always(candidatesOf(bucket, u32(hash)));
  return select<u32>(bucket + ctz(candidates) * 8, L.NO_ARRAY, candidates);
}

/** Plain loads, whose values are not used. It may run past the list's end, where earlier groups left addresses. */
function touch(list: u32, size: u32, offset: u32): void {
  let sink: u32 = 0;
  for (let at = list, end = list + size * 4; at < end; at += 16) {
    sink += load<u8>(load<u32>(at) + offset) + load<u8>(load<u32>(at, 4) + offset);
    sink += load<u8>(load<u32>(at, 8) + offset) + load<u8>(load<u32>(at, 12) + offset);
  }
  setField(L.THREAD_SINK, sink);
}

export function touchBuckets(size: u32): void {
  touch(groupPlace(0), size, 0);
}

export function placeGroup(size: u32): void {
  for (let member: u32 = 0; member < size; member++) {
    store<u32>(groupPlace(member), inline.always(bucketOf(load<u64>(groupHash(member)))));
  }
  touchBuckets(size);
}

/** Copies the directory into the window's hashes, as each array's address and its number of buckets. */
export function copyDirectory(): void {
  for (let segment: u32 = 0; segment <= segmentMask; segment++) {
    const array = arrayOf(load64(directoryWord(segment)));
    store<u32>(windowPart(L.WINDOW_HASHES) + segment * 8, baseOf(array));
    store<u32>(windowPart(L.WINDOW_HASHES) + segment * 8, L.bucketsOf(array), 4);
  }
}

/** `placeGroup` by that copy. An array that has been replaced since is frozen, and sends its keys the slow way. */
export function placeGroupByCopy(size: u32): void {
  const copy = windowPart(L.WINDOW_HASHES);
  const mask = segmentMask;
  let hash = threadSlot;
  for (let at = hash, end = hash + size * 4; at < end; at += 4) {
    const array = copy + (load<u32>(hash, L.THREAD_HASHES + 4) & mask) * 8;
    const home = (u64(load<u32>(hash, L.THREAD_HASHES)) * u64(load<u32>(array, 4))) >> 32;
    store<u32>(at, load<u32>(array) + u32(home) * L.BUCKET_BYTES, L.THREAD_PLACES);
    hash += 8;
  }
  touchBuckets(size);
}

/**
 * Returns a bit for each member whose first slot is not empty. A member whose bucket is full gets the frozen slot of
 * `NO_ARRAY` as its place, and has its next bucket touched.
 */
export function touchEntries(size: u32): u64 {
  const base = threadSlot;
  let hash = base;
  let found = base;
  let occupied: u64 = 0;
  for (let at = base, end = base + size * 4; at < end; at += 4) {
    const bucket = load<u32>(at, L.THREAD_PLACES);
    const candidates = inline.always(candidatesOf(bucket, load<u32>(hash, L.THREAD_HASHES)));
    const slot = select<u32>(bucket + ctz(candidates) * 8, L.NO_ARRAY, candidates);
    // A plain load. Were it torn, it would give a lower address, which is as safe to touch.
    const entry = select<u32>(load<u32>(slot), bucket + L.BUCKET_BYTES, candidates);
    const isOccupied = u32(entry !== 0);
    store<u32>(at, slot, L.THREAD_PLACES);
    store<u32>(found, entry, L.THREAD_ENTRIES);
    found += isOccupied * 4;
    occupied = rotr<u64>(occupied | u64(isOccupied), 1);
    hash += 8;
  }
  const count = (found - base) >> 2;
  touch(base + L.THREAD_ENTRIES, count, 0);
  touch(base + L.THREAD_ENTRIES, count, reachBytes);
  if (reachBytes > LINE_BYTES) touch(base + L.THREAD_ENTRIES, count, LINE_BYTES);
  return rotl<u64>(occupied, u64(size));
}
