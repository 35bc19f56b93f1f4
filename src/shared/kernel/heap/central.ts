// The central lists (Go's mcentral): where threads find spans with free slots.
//
// A list is the pages whose byte in the room map names its size class, in address order, so the heap stays dense at
// its low end. The map and its cursors are hints, which each sweep cycle restores from the owner words.
// What gives a thread a span is the lease: one compare-and-swap on the owner word.
import * as L from '../../layout';
import { cas32, cas64, clear64, high, join, load8, load32, load64, store8, store32, store64 } from '../base/atomics';
import { flushGeneration, isPinned, sweepGeneration } from '../base/epoch';
import { evicting, setting } from '../base/settings';
import { sweepGenerationOf, threadId } from '../base/thread-slot';
import { descriptor, LEASE_BITS, lesseeOf, oldestWord, ownerWord, ROOM_BITS } from './page';
import { claimRun } from './page-heap';
import { LARGE_CLASS } from './size-class';

/** Covers the longest prefix and the state word. */
const LARGE_HEADER_BYTES: u32 = 32;

function unleased(sizeClass: u32): u64 {
  return u64(L.KIND_SPAN | (sizeClass << L.CLASS_SHIFT));
}

function leasedToMe(sizeClass: u32): u64 {
  return unleased(sizeClass) | join(sweepGeneration(), threadId << L.LESSEE_SHIFT);
}

export function listSpan(span: u32, sizeClass: u32): void {
  const room = setting(L.ROOM) + span;
  if (load8(room) !== sizeClass) store8(room, sizeClass);
  const cursor = L.ROOM_CURSORS + sizeClass * 4;
  const lowest = load32(cursor);
  if (lowest === 0 || span < lowest) store32(cursor, span);
}

function tryLease(span: u32, sizeClass: u32): bool {
  const owner = load64(ownerWord(span));
  if ((owner & ~ROOM_BITS) !== unleased(sizeClass)) return false;
  if (load32(descriptor(span, L.PAGE_LABEL)) !== flushGeneration()) return false;
  return cas64(ownerWord(span), owner, leasedToMe(sizeClass)) === owner;
}

/** Leases the lowest listed span of a class, or returns 0. */
export function leaseListedSpan(sizeClass: u32): u32 {
  const cursor = L.ROOM_CURSORS + sizeClass * 4;
  const lowest = load32(cursor);
  if (lowest === 0) return 0;
  const room = setting(L.ROOM);
  const wanted = i8x16.splat(i8(sizeClass));
  const end = load32(L.FRONTIER);
  for (let page = lowest; page < end; ) {
    // A plain load of hints: the lease checks what it finds.
    const matches = i8x16.bitmask(i8x16.eq(v128.load(room + page), wanted));
    page += ctz(matches | 0x10000);
    if (matches === 0) continue;
    store8(room + page, 0);
    if (tryLease(page, sizeClass)) {
      cas32(cursor, lowest, page + 1);
      return page;
    }
    page++;
  }
  cas32(cursor, lowest, 0);
  return 0;
}

/** Leases a span of fresh pages, or returns 0. */
export function leaseNewSpan(sizeClass: u32, pages: u32): u32 {
  const span = claimRun(pages, false);
  if (span === 0) return 0;
  memory.fill(span << L.PAGE_SHIFT, 0, sizeClass === LARGE_CLASS ? LARGE_HEADER_BYTES : pages << L.PAGE_SHIFT);
  store32(descriptor(span, L.PAGE_LABEL), flushGeneration());
  store32(descriptor(span, L.PAGE_DIRTY), 0);
  store32(descriptor(span, L.PAGE_DEADLINE), 0);
  if (evicting) store32(oldestWord(span), load32(L.AGE));
  // Publishes the zeroed states: a handle is checked against a page only once its kind is SPAN.
  store64(ownerWord(span), leasedToMe(sizeClass));
  return span;
}

export function endLease(span: u32): void {
  clear64(ownerWord(span), LEASE_BITS);
}

/** A lease lasts for one sweep generation, so an idle or dead thread keeps no span from the others. */
export function leaseHasLapsed(owner: u64): bool {
  const generation = high(owner);
  if (generation === high(load64(L.ERA))) return false;
  const lessee = lesseeOf(owner);
  return !isPinned(lessee) || sweepGenerationOf(lessee) !== generation;
}
