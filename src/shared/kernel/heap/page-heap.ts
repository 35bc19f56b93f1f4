// The page heap (Go's mheap): runs of pages, lowest address first.
//
// A run is claimed by compare-and-swap on each page's owner word, first page first, and freed last page first. So at
// any moment a thread's claim is its first page and the tails that follow. The bitmap only speeds up the search:
// a bit is set after its page is claimed and cleared before it is freed.
import * as L from '../../layout';
import { add32, cas32, cas64, clear64, join, load32, load64, or64, store32, store64 } from '../base/atomics';
import { setting } from '../base/settings';
import { descriptor, heldByMe, ownerWord } from './page';

const HUGE_PAGE_PAGES: u32 = (2 << 20) >> L.PAGE_SHIFT;

function markPages(bitmap: u32, first: u32, pages: u32, set: bool): void {
  const end = first + pages;
  for (let page = first; page < end; page = (page | 63) + 1) {
    const bits = (~u64(0) >> u64(64 - min(end - page, 64 - (page & 63)))) << u64(page & 63);
    const word = setting(bitmap) + (page >> 6) * 8;
    if (set) or64(word, bits);
    else clear64(word, bits);
  }
}

/** How many pages from `first` on have their bit set. */
export function countPages(bitmap: u32, first: u32): u32 {
  const end = load32(L.FRONTIER);
  let pages: u64 = 0;
  for (let page = first; page < end; page = (page | 63) + 1) {
    pages += popcnt(load64(setting(bitmap) + (page >> 6) * 8) >> u64(page & 63));
  }
  return u32(pages);
}

function findRun(from: u32, limit: u32, pages: u32): u32 {
  const used = setting(L.USED);
  let start = from;
  for (let page = from; start + pages <= limit; ) {
    const bits = load64(used + (page >> 6) * 8) >> u64(page & 63);
    if (bits & 1) {
      page += u32(ctz(~bits));
      start = page;
    } else {
      page += min(u32(ctz(bits)), 64 - (page & 63));
      if (page - start >= pages) return start;
    }
  }
  return 0;
}

/** Frees a private run, or as much of it as was claimed. */
export function freeRun(first: u32): void {
  const tail = join(first, L.KIND_TAIL);
  let end = first + 1;
  while (load64(ownerWord(end)) === tail) end++;
  markPages(L.USED, first, end - first, false);
  while (end > first) store64(ownerWord(--end), 0);
  const hint = max(first - 1, setting(L.FIRST_PAGE));
  if (hint < load32(L.SEARCH_HINT)) store32(L.SEARCH_HINT, hint);
}

/**
 * The OS takes about 2 ms to clear a huge page, and every thread that meets it meanwhile clears one too. So the thread
 * that moves the frontier into a huge page brings in one further on, by a write that changes nothing.
 */
function faultAhead(from: u32, to: u32): void {
  if (load32(L.HUGE_PAGES) === 0 || load32(L.THREAD_SLOTS_USED) <= L.SWEEPER_ID + 1) return;
  const ahead = (to & ~(HUGE_PAGE_PAGES - 1)) + 2 * HUGE_PAGE_PAGES;
  if ((from ^ to) >= HUGE_PAGE_PAGES && ahead < setting(L.END_PAGE)) add32(ahead << L.PAGE_SHIFT, 0);
}

/** Returns where the frontier stood, or `end` if this did not move it. */
function raiseFrontier(end: u32): u32 {
  for (let seen = load32(L.FRONTIER); seen < end; seen = load32(L.FRONTIER)) {
    if (cas32(L.FRONTIER, seen, end) === seen) return seen;
  }
  return end;
}

/** Makes these very pages private to this thread, if all are free. */
export function claimRunAt(first: u32, pages: u32): bool {
  // Raised first, so that a scan up to the frontier finds a claim that was cut short.
  const frontier = raiseFrontier(first + pages);
  if (cas64(ownerWord(first), 0, heldByMe() | L.KIND_PRIVATE) !== 0) return false;
  for (let page = first + 1; page < first + pages; page++) {
    if (cas64(ownerWord(page), 0, join(first, L.KIND_TAIL)) !== 0) {
      freeRun(first);
      return false;
    }
  }
  markPages(L.USED, first, pages, true);
  markPages(L.RESIDENT, first, pages, true);
  store32(descriptor(first, L.PAGE_RUN), pages);
  faultAhead(frontier, first + pages);
  return true;
}

/** Frees a private run whose memory the OS has taken back. */
export function freeReturnedRun(first: u32, pages: u32): void {
  markPages(L.RESIDENT, first, pages, false);
  freeRun(first);
}

function claimBetween(from: u32, limit: u32, pages: u32): u32 {
  let first = findRun(from, limit, pages);
  while (first !== 0 && !claimRunAt(first, pages)) first = findRun(first + 1, limit, pages);
  return first;
}

/** An array that moved into the reserve left a hole. The hole then serves as the reserve, and must stay free. */
function wouldDrainReserve(pages: u32): bool {
  const reservePage = setting(L.RESERVE_PAGE);
  if (countPages(L.USED, reservePage) === 0) return false;
  return countPages(L.USED, 0) + pages > reservePage - setting(L.FIRST_PAGE);
}

/**
 * Returns the first page of a private run, or 0. The reserve is for rebuilds that do not grow the table:
 * without it a full store could never drop its tombstones.
 */
export function claimRun(pages: u32, useReserve: bool): u32 {
  const isOpen = useReserve || load32(L.PACKING) !== 0;
  if (!isOpen && wouldDrainReserve(pages)) return 0;
  const limit = setting(isOpen ? L.END_PAGE : L.RESERVE_PAGE);
  const hint = load32(L.SEARCH_HINT);
  const first = claimBetween(hint, limit, pages);
  if (first === 0) return claimBetween(setting(L.FIRST_PAGE), limit, pages);
  if (pages === 2) cas32(L.SEARCH_HINT, hint, first + pages);
  return first;
}
