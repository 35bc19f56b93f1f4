// This instance's copy of the store's fixed settings. Every thread's instance shares the same addresses, so the
// kernel has no static data: it keeps these in WebAssembly globals.
import * as L from '../../layout';

export let checked: bool = false;
export let customHash: bool = false;
export let digested: bool = false;
export let counted: bool = false;
export let evicting: bool = false;
/** Entries carry a deadline. */
export let timed: bool = false;
/** Entries carry a stamp, which changes together with their state. */
export let stamped: bool = false;
export let ttlTicks: u32 = 0;
export let keepAliveTicks: u32 = 0;
export let segmentMask: u32 = 0;
export let windowKeys: u32 = 0;
export let descriptors: u32 = 0;
/** Bytes of a slot before its entry. */
export let prefixBytes: u32 = 0;
/** One less than the alignment of slots: a prefix holds 64-bit words. */
export let slotPadding: u32 = 0;

/** A plain load: the header's fixed part is written before any other thread gets the memory. */
export function setting(address: u32): u32 {
  return load<u32>(address);
}

export function loadSettings(): void {
  const flags = setting(L.FLAGS);
  checked = (flags & L.FLAG_CHECKED) !== 0;
  customHash = (flags & L.FLAG_CUSTOM_HASH) !== 0;
  digested = setting(L.DIGEST_KIND) !== 0;
  counted = (flags & L.FLAG_COUNTS) !== 0;
  evicting = (flags & L.FLAG_EVICT) !== 0;
  ttlTicks = setting(L.TTL_TICKS);
  keepAliveTicks = setting(L.KEEP_ALIVE_TICKS);
  timed = (ttlTicks | keepAliveTicks) !== 0;
  stamped = timed || counted || evicting;
  segmentMask = setting(L.SEGMENT_COUNT) - 1;
  windowKeys = setting(L.WINDOW_KEYS);
  descriptors = setting(L.PAGES);
  prefixBytes = (counted ? 8 : 0) + (customHash ? 8 : 0) + (timed && evicting ? 8 : 0) + (stamped ? 4 : 0);
  slotPadding = prefixBytes === 0 ? 3 : 7;
}

export function entryPrefixBytes(): u32 {
  return prefixBytes;
}
