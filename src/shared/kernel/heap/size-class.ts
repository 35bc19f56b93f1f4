// Slot sizes: every multiple of 4 up to 128 bytes, then four to each doubling up to 16 KiB.
// A larger entry has a span to itself.
import { PAGE_BYTES, PAGE_SHIFT } from '../../layout';

export const FINE_BYTES: u32 = 128;
const FINE_CLASSES: u32 = FINE_BYTES / 4;
const MAX_SLOT_BYTES: u32 = 16384;
export const LARGE_CLASS: u32 = 61;

/** `sizeBytes` is a multiple of 4. */
export function classFor(sizeBytes: u32): u32 {
  if (sizeBytes <= FINE_BYTES) return sizeBytes >> 2;
  if (sizeBytes > MAX_SLOT_BYTES) return LARGE_CLASS;
  const stepLog2 = 29 - clz(sizeBytes - 1);
  return FINE_CLASSES + (stepLog2 - 5) * 4 + ((sizeBytes - 1) >> stepLog2) - 3;
}

export function slotBytesOf(sizeClass: u32): u32 {
  if (sizeClass <= FINE_CLASSES) return sizeClass << 2;
  const coarse = sizeClass - FINE_CLASSES - 1;
  return (5 + (coarse & 3)) << (5 + (coarse >> 2));
}

export function pagesFor(sizeBytes: u32): u32 {
  return (sizeBytes + PAGE_BYTES - 1) >> PAGE_SHIFT;
}

/** At least two pages, and at least four slots. */
export function spanPagesOf(sizeClass: u32): u32 {
  return max<u32>(2, pagesFor(slotBytesOf(sizeClass) * 4));
}
