// The thread cache (Go's mcache): one leased span per size class, and a cursor that walks it for free slots.
// Only the lessee fills a free slot, so the usual allocation writes nothing that another thread writes.
import * as L from '../../layout';
import { high, load32, load64 } from '../base/atomics';
import { prefixBytes, slotPadding, stamped, timed } from '../base/settings';
import { count, meter, setField, threadSlot } from '../base/thread-slot';
import { endLease, leaseListedSpan, leaseNewSpan } from './central';
import { runAt, runBytes, slotsEnd, spanSlotBytes } from './page';
import { classFor, LARGE_CLASS, pagesFor, slotBytesOf, spanPagesOf } from './size-class';
import { markDirty } from './work-buffer';

export const CURSOR_NEXT: u32 = 0;
export const CURSOR_END: u32 = 4;

function cursorOf(sizeClass: u32): u32 {
  return threadSlot + L.THREAD_CURSORS + sizeClass * 8;
}

function sizeFor(length: u32): u32 {
  return (prefixBytes + L.ENTRY_BYTES + length + slotPadding) & ~slotPadding;
}

/** Atomic, so that a slot's reuse is ordered after the sweep that freed it. */
export function loadState(entry: u32): u32 {
  return stamped ? high(load64(entry - 4)) : load32(entry);
}

/** The cursor's end is cleared first and set last, so the thread slot's next owner inherits a whole cursor or none. */
function refill(sizeClass: u32, pages: u32): bool {
  const cursor = cursorOf(sizeClass);
  const end = load<u32>(cursor, CURSOR_END);
  store<u32>(cursor, 0, CURSOR_END);
  if (end !== 0) {
    const spent = runAt(end - 1);
    endLease(spent);
    if (timed) markDirty(spent);
  }
  let span = leaseListedSpan(sizeClass);
  if (span === 0) span = leaseNewSpan(sizeClass, pages);
  if (span === 0) return false;
  store<u32>(cursor, span << L.PAGE_SHIFT, CURSOR_NEXT);
  store<u32>(cursor, slotsEnd(span, spanSlotBytes(span, sizeClass)), CURSOR_END);
  meter(L.THREAD_ALLOCATED_BYTES, runBytes(span));
  setField(L.THREAD_ATTENTION, 1);
  if (timed) {
    // Nobody reports an entry that expires, so all that is allocated counts as garbage to come.
    count(L.COUNT_GARBAGE_BYTES, runBytes(span));
    markDirty(span);
  }
  return true;
}

function allocateSlowly(sizeClass: u32, sizeBytes: u32): u32 {
  const cursor = cursorOf(sizeClass);
  if (sizeClass === LARGE_CLASS) {
    return refill(sizeClass, pagesFor(sizeBytes)) ? load<u32>(cursor, CURSOR_NEXT) + prefixBytes : 0;
  }
  const slotBytes = slotBytesOf(sizeClass);
  do {
    const end = load<u32>(cursor, CURSOR_END);
    for (let slot = load<u32>(cursor, CURSOR_NEXT); slot < end; slot += slotBytes) {
      if (loadState(slot + prefixBytes) !== L.FREE) continue;
      store<u32>(cursor, slot + slotBytes, CURSOR_NEXT);
      return slot + prefixBytes;
    }
  } while (refill(sizeClass, spanPagesOf(sizeClass)));
  return 0;
}

/** The address of a free entry with room for `length` bytes, or 0. */
export function allocate(length: u32): u32 {
  const sizeBytes = inline.always(sizeFor(length));
  const sizeClass = inline.always(classFor(sizeBytes));
  const cursor = cursorOf(sizeClass);
  const slot = load<u32>(cursor, CURSOR_NEXT);
  const entry = slot + prefixBytes;
  if (
    sizeClass === LARGE_CLASS ||
    slot >= load<u32>(cursor, CURSOR_END) ||
    inline.always(loadState(entry)) !== L.FREE
  ) {
    return allocateSlowly(sizeClass, sizeBytes);
  }
  store<u32>(cursor, slot + inline.always(slotBytesOf(sizeClass)), CURSOR_NEXT);
  return entry;
}

/** Takes back the latest allocation, which is free again. */
export function unallocate(entry: u32, length: u32): void {
  const sizeClass = classFor(sizeFor(length));
  if (sizeClass === LARGE_CLASS) markDirty(runAt(entry));
  else store<u32>(cursorOf(sizeClass), entry - prefixBytes, CURSOR_NEXT);
}
