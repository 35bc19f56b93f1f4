// Warms the cache for a group of hashes, so that their misses overlap: first every bucket, then every entry that may
// match. WebAssembly has no prefetch, and a processor runs only so many instructions past a load that misses. So the
// addresses are worked out first, and the loops that touch them do nothing else.
import * as L from '../../layout';
import { load64 } from '../base/atomics';
import { setField, threadSlot } from '../base/thread-slot';
import { arrayOf, baseOf, candidatesOf, directoryWord, homeOf, segmentOf } from './directory';

const LINE_BYTES: u32 = 64;

export function groupHash(member: u32): u32 {
  return threadSlot + L.THREAD_HASHES + member * 8;
}

/** Holds the address of the member's bucket, and after `touchEntries` that of the first slot to look at. */
export function groupPlace(member: u32): u32 {
  return threadSlot + L.THREAD_PLACES + member * 4;
}

/** The caller is pinned, so the array stays readable for the whole group, even if it is replaced. */
export function bucketOf(hash: u64): u32 {
  const array = inline.always(arrayOf(load64(directoryWord(segmentOf(hash)))));
  return baseOf(array) + inline.always(homeOf(array, u32(hash)));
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

/** Notes how far into its entry a member's key reaches. Past three lines, the processor's own prefetching takes over. */
export function setReach(member: u32, keyBytes: u32): void {
  store<u32>(threadSlot + L.THREAD_REACHES + member * 4, min(keyBytes + L.ENTRY_BYTES - 1, 2 * LINE_BYTES));
}

/** A member whose bucket is full gets the frozen slot of `NO_ARRAY` as its place, and has its next bucket touched. */
export function touchEntries(size: u32): void {
  const base = threadSlot;
  let hash = groupHash(0);
  let found = base;
  let reaches: u32 = 0;
  for (let at = base, end = base + size * 4; at < end; at += 4) {
    const bucket = load<u32>(at, L.THREAD_PLACES);
    const reach = load<u32>(at, L.THREAD_REACHES);
    const candidates = inline.always(candidatesOf(bucket, load<u32>(hash)));
    const slot = select<u32>(bucket + ctz(candidates) * 8, L.NO_ARRAY, candidates);
    // A plain load. Were it torn, it would give a lower address, which is as safe to touch.
    const entry = select<u32>(load<u32>(slot), bucket + L.BUCKET_BYTES, candidates);
    store<u32>(at, slot, L.THREAD_PLACES);
    store<u32>(found, entry, L.THREAD_ENTRIES);
    store<u32>(found, entry + reach, L.THREAD_REACHES);
    found += u32(entry !== 0) * 4;
    reaches |= reach;
    hash += 8;
  }
  const count = (found - base) >> 2;
  touch(base + L.THREAD_ENTRIES, count, 0);
  touch(base + L.THREAD_REACHES, count, 0);
  if (reaches >= LINE_BYTES) touch(base + L.THREAD_ENTRIES, count, LINE_BYTES);
}
