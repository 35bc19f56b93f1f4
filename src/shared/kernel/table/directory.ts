// The table's shape. The hash's fifth byte chooses a segment, whose directory word names an array of buckets. The low
// 32 bits are the tag: a slot stores it, and its top bits choose the bucket, so a rebuild reads no entry.
// A bucket is one cache line of eight slots that fill in order. A full bucket overflows into the next.
import * as L from '../../layout';
import { high } from '../base/atomics';
import { flushGeneration } from '../base/epoch';
import { segmentMask } from '../base/settings';

export function segmentOf(hash: u64): u32 {
  return u32(hash >> 32) & segmentMask;
}

export function directoryWord(segment: u32): u32 {
  return L.DIRECTORY + segment * 8;
}

/** The array that a directory word names, as its lower half. A word from another flush generation names none. */
export function arrayOf(word: u64): u32 {
  return high(word) === flushGeneration() ? u32(word) : L.NO_ARRAY;
}

export function baseOf(array: u32): u32 {
  return array & ~(L.PAGE_BYTES - 1);
}

export function sizeOf(array: u32): u32 {
  return array & L.SIZE_MASK;
}

export function bytesOf(array: u32): u32 {
  return L.BUCKET_BYTES * inline.always(L.bucketsOf(array));
}

export function slotsOf(array: u32): u32 {
  return L.BUCKET_SLOTS * inline.always(L.bucketsOf(array));
}

/** The offset of a tag's first bucket. */
export function homeOf(array: u32, tag: u32): u32 {
  return u32((u64(tag) * u64(inline.always(L.bucketsOf(array)))) >> 32) * L.BUCKET_BYTES;
}

/** The offset of the bucket that this one overflows into. */
export function nextBucket(array: u32, offset: u32): u32 {
  const next = offset + L.BUCKET_BYTES;
  return next === inline.always(bytesOf(array)) ? 0 : next;
}

/** Neither empty, frozen nor a tombstone. */
export function isLive(slot: u64): bool {
  return u32(slot) > L.FROZEN && (u32(slot) & L.TOMBSTONE) === 0;
}

function candidatesOfHalf(half: u32, tags: v128): u32 {
  const stored = i32x4.shuffle(v128.load(half), v128.load(half, 16), 1, 3, 5, 7);
  return i32x4.bitmask(i32x4.eq(v128.andnot(stored, tags), i32x4.splat(0)));
}

/**
 * One bit for each slot that may be empty, be frozen or hold `tag`; the caller then loads those atomically.
 * These plain loads may be stale or torn. A slot's tag only ever goes from zero to its value, so the test is that
 * no bit is set outside `tag`, which every mixture of zero and `tag` passes.
 */
export function candidatesOf(bucket: u32, tag: u32): u32 {
  const tags = i32x4.splat(tag);
  return inline.always(candidatesOfHalf(bucket, tags)) | (inline.always(candidatesOfHalf(bucket + 32, tags)) << 4);
}
