// Returns free pages to the OS, and decides where the heap gets huge pages.
//
// Pages are claimed like any others, handed back, and freed again, so no thread can be using them meanwhile.
// The OS would refill the holes in a region that has huge pages, so they are withdrawn first. They come back when
// the region is dense again. The gap between `SPARSE` and `DENSE` keeps a region from going to and fro.
import * as L from '../layout.js';
import { type Adviser, adviserFor, DONT_NEED, HUGE_PAGES, NO_HUGE_PAGES } from '../memory/os-memory.js';
import type { Thread } from '../memory/thread.js';

/** Below this a heap is left alone: it has little to return, and a huge page would be much of it. */
export const SMALL_HEAP_BYTES: number = 6 << 20;
/** Pages go back 64 KiB at a time, which is whole pages of the OS on every processor. */
const UNIT_PAGES = 8;
const UNIT_BYTES = UNIT_PAGES * L.PAGE_BYTES;
const REGION_BYTES = 2 << 20;
/** The share of a region's units that are in use. */
const SPARSE = 1 / 2;
const DENSE = 7 / 8;
/** In the background, this share of the heap stays free and resident for what is allocated next. */
const SLACK_SHARE = 1 / 4;

/** One huge page's worth of the heap, or less at the heap's ends. */
interface Region {
  readonly index: number;
  readonly start: number;
  readonly end: number;
}

/** Asks for huge pages for all of the heap that is still untouched. They halve the cost of page faults. */
export function requestHugePages({ memory }: Thread): void {
  if (memory.load(L.HUGE_PAGES) !== 0) return;
  const adviser = adviserFor(memory);
  const start = Math.ceil(memory.load(L.FRONTIER) / UNIT_PAGES) * UNIT_BYTES;
  adviser?.advise(start, memory.buffer.byteLength - start, HUGE_PAGES);
  memory.store(L.HUGE_PAGES, 1);
}

/** From the top down, because the heap fills from the bottom. */
function* regionsOf({ memory }: Thread, adviser: Adviser): Generator<Region> {
  const heapStart = memory.load(L.FIRST_PAGE) * L.PAGE_BYTES;
  const skew = adviser.baseAddress % REGION_BYTES;
  const top = Math.floor((memory.load(L.FRONTIER) * L.PAGE_BYTES + skew) / REGION_BYTES);
  for (let index = top; (index + 1) * REGION_BYTES - skew > heapStart; index--) {
    const start = index * REGION_BYTES - skew;
    yield { index, start: Math.max(start, heapStart), end: Math.min(start + REGION_BYTES, memory.buffer.byteLength) };
  }
}

function setHugePages({ memory }: Thread, adviser: Adviser, region: Region, huge: boolean): void {
  const word = (L.SMALL_PAGED >> 2) + (region.index >> 5);
  const bit = 1 << (region.index & 31);
  const before = huge ? Atomics.and(memory.words, word, ~bit) : Atomics.or(memory.words, word, bit);
  if (((before & bit) === 0) === huge) return;
  adviser.advise(region.start, region.end - region.start, huge ? HUGE_PAGES : NO_HUGE_PAGES);
}

/** Returns how many bytes went back. The pin lets an adopter know of the claim, and a full store wait for it. */
function returnPages({ kernel }: Thread, adviser: Adviser, page: number, pages: number): number {
  let returned = false;
  kernel.enter();
  if (kernel.claimRunAt(page, pages)) {
    returned = adviser.advise(page * L.PAGE_BYTES, pages * L.PAGE_BYTES, DONT_NEED);
    if (returned) kernel.freeReturnedRun(page, pages);
    else kernel.freeRun(page);
  }
  kernel.leave();
  return returned ? pages * L.PAGE_BYTES : 0;
}

/** The runs of free, resident pages in a region, as first page and length; and the share of it that is in use. */
function surveyRegion({ memory }: Thread, region: Region): { runs: [number, number][]; density: number } {
  const runs: [number, number][] = [];
  const end = Math.min(Math.floor(region.end / UNIT_BYTES), Math.floor(memory.load(L.END_PAGE) / UNIT_PAGES));
  let usedUnits = 0;
  for (let page = Math.floor(region.start / UNIT_BYTES) * UNIT_PAGES; page < end * UNIT_PAGES; page += UNIT_PAGES) {
    const last = runs.at(-1);
    if (memory.bitmapByte(L.USED, page) !== 0) usedUnits++;
    else if (memory.bitmapByte(L.RESIDENT, page) === 0) continue;
    else if (last && last[0] + last[1] === page) last[1] += UNIT_PAGES;
    else runs.push([page, UNIT_PAGES]);
  }
  return { runs, density: (usedUnits * UNIT_BYTES) / REGION_BYTES };
}

/** Free pages that still take physical memory. */
export function freeBytes(thread: Thread): number {
  return Math.max(0, thread.kernel.countPages(L.RESIDENT, 0) * L.PAGE_BYTES - thread.heapBytes());
}

/** Yields after each region. Unless `everything` is wanted, it leaves some slack and spares regions that are half full. */
export function* scavenge(thread: Thread, everything: boolean): Generator<void> {
  const slackBytes = everything ? 0 : Math.max(SMALL_HEAP_BYTES, thread.heapBytes() * SLACK_SHARE);
  let excessBytes = freeBytes(thread) - slackBytes;
  const adviser = thread.extentBytes() >= SMALL_HEAP_BYTES && adviserFor(thread.memory);
  if (!adviser) return;
  for (const region of regionsOf(thread, adviser)) {
    const { runs, density } = surveyRegion(thread, region);
    if (excessBytes > 0 && runs.length > 0 && (everything || density <= SPARSE)) {
      setHugePages(thread, adviser, region, density === 0);
      for (const [page, pages] of runs) excessBytes -= returnPages(thread, adviser, page, pages);
      yield;
    } else if (density >= DENSE && !everything) {
      setHugePages(thread, adviser, region, true);
    }
  }
}

/** Returns the whole heap of a store that no thread can reach any more, without waiting for garbage collection. */
export function discardHeap(thread: Thread): void {
  if (thread.extentBytes() < SMALL_HEAP_BYTES) return;
  const { buffer } = thread.memory;
  const start = thread.memory.load(L.FIRST_PAGE) * L.PAGE_BYTES;
  adviserFor(thread.memory)?.advise(start, buffer.byteLength - start, DONT_NEED);
}
