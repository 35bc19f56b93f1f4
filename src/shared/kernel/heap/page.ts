// Page descriptors. A page's owner word is the one authority on what the page is and who may change it, so whatever
// a dead thread had can be found by reading these words alone.
//
//   0 ──claim──> PRIVATE ──> SPAN or ARRAY ──> RETIRED ──grace──> PRIVATE ──> 0
//
// The holder is the one thread that is building, sweeping or freeing the run. It alone changes the kind, and the
// descriptor's other words apart from the dirty flag. The lessee is the one thread that allocates from a span.
// A span may have both, but cannot be leased while it is held. Later pages of a run are tails that name the first.
import * as L from '../../layout';
import { high, load32, load64 } from '../base/atomics';
import { descriptors, setting } from '../base/settings';
import { threadId } from '../base/thread-slot';
import { LARGE_CLASS, slotBytesOf } from './size-class';

export const HOLDER_BITS: u64 = u64(L.ID_MASK << L.HOLDER_SHIFT);
/** The lessee and the lease's sweep generation. */
export const LEASE_BITS: u64 = (u64(0xffffffff) << 32) | u64(L.ID_MASK << L.LESSEE_SHIFT);
export const ROOM_BITS: u64 = u64(L.SOME_ROOM | L.MUCH_ROOM);

export function descriptor(page: u32, word: u32): u32 {
  return descriptors + page * L.DESCRIPTOR_BYTES + word;
}

export function ownerWord(page: u32): u32 {
  return descriptor(page, L.PAGE_OWNER);
}

/** In a store that evicts, a hint: no key in the span is older, unless the span is dirty. */
export function oldestWord(span: u32): u32 {
  return setting(L.OLDEST) + span * 4;
}

export function kindOf(owner: u64): u32 {
  return u32(owner) & L.KIND_MASK;
}

export function classOf(owner: u64): u32 {
  return (u32(owner) >> L.CLASS_SHIFT) & L.CLASS_MASK;
}

export function holderOf(owner: u64): u32 {
  return (u32(owner) >> L.HOLDER_SHIFT) & L.ID_MASK;
}

export function lesseeOf(owner: u64): u32 {
  return (u32(owner) >> L.LESSEE_SHIFT) & L.ID_MASK;
}

export function heldByMe(): u64 {
  return u64(threadId << L.HOLDER_SHIFT);
}

/** The first page of the run that contains `address`. */
export function runAt(address: u32): u32 {
  const page = address >> L.PAGE_SHIFT;
  const owner = load64(ownerWord(page));
  return kindOf(owner) === L.KIND_TAIL ? high(owner) : page;
}

export function runBytes(page: u32): u32 {
  return load32(descriptor(page, L.PAGE_RUN)) << L.PAGE_SHIFT;
}

export function spanSlotBytes(page: u32, sizeClass: u32): u32 {
  return sizeClass === LARGE_CLASS ? runBytes(page) : slotBytesOf(sizeClass);
}

/** The address after a span's last whole slot. */
export function slotsEnd(page: u32, slotBytes: u32): u32 {
  const bytes = runBytes(page);
  return (page << L.PAGE_SHIFT) + bytes - (bytes % slotBytes);
}
