// Sweeping runs of pages. Any thread may sweep, between its operations. It takes hold of a run with one
// compare-and-swap, and skips a run that another thread holds. The host decides when and how much.
// `pressed` means that the store is full, so that every last slot is wanted.
import * as L from '../../layout';
import { cas64, clear64, load32, load64, or64, store32, store64 } from '../base/atomics';
import { enter, flushGeneration, generationIsOver, graceIsOver, leave, precedes, retire } from '../base/epoch';
import { checked, evicting, segmentMask, setting, timed } from '../base/settings';
import { count, field, meter, setField } from '../base/thread-slot';
import { leaseHasLapsed, listSpan } from '../heap/central';
import * as Page from '../heap/page';
import { freeRun } from '../heap/page-heap';
import { markDirty, putWaiting, takeWork, wantSweep } from '../heap/work-buffer';
import { baseOf, directoryWord } from '../table/directory';
import { tidy } from '../table/rebuild';
import { slotsFree, slotsFreed, slotsRetired, slotsTotal, sweepEntries } from './sweep-span';

function letGo(page: u32): void {
  clear64(Page.ownerWord(page), Page.HOLDER_BITS);
}

function isPastGrace(page: u32): bool {
  return graceIsOver(load64(Page.descriptor(page, L.PAGE_RETIRED_AT)));
}

function defer(page: u32): void {
  letGo(page);
  putWaiting(page);
  meter(L.THREAD_DEFERRED, 1);
}

function deferSpan(span: u32): void {
  store32(Page.descriptor(span, L.PAGE_DIRTY), 1);
  defer(span);
  wantSweep();
}

function freeWhenPastGrace(page: u32): void {
  if (!isPastGrace(page)) {
    defer(page);
    return;
  }
  store64(Page.ownerWord(page), Page.heldByMe() | L.KIND_PRIVATE);
  freeRun(page);
  count(L.COUNT_RECLAIMED, 1);
}

/** The kind changes before the epoch is taken, so a thread that saw the old kind is waited for. */
function retireRun(page: u32): void {
  store64(Page.ownerWord(page), Page.heldByMe() | L.KIND_RETIRED);
  store64(Page.descriptor(page, L.PAGE_RETIRED_AT), retire());
  freeWhenPastGrace(page);
}

function isInDirectory(page: u32): bool {
  // Masked, because a caller that does not hold the page may read another kind's label.
  const segment = load32(Page.descriptor(page, L.PAGE_LABEL)) & segmentMask;
  return baseOf(u32(load64(directoryWord(segment)))) === page << L.PAGE_SHIFT;
}

/** A span with little room is left alone until the store is full: its lessee would walk all of it for a few slots. */
function offerRoom(span: u32, owner: u64, pressed: bool): void {
  if (u32(owner) & (pressed ? L.SOME_ROOM : L.MUCH_ROOM)) listSpan(span, Page.classOf(owner));
}

/** Ends a lapsed lease. Returns whether the span is still leased. */
function checkLease(span: u32, owner: u64): bool {
  if (Page.lesseeOf(owner) === 0) return false;
  if (!leaseHasLapsed(owner)) return true;
  clear64(Page.ownerWord(span), Page.LEASE_BITS);
  return false;
}

/** Sweeps until nothing is left to retire. Returns false if it has to wait for other threads. */
function sweepThoroughly(span: u32, owner: u64, pressed: bool): bool {
  const label = Page.descriptor(span, L.PAGE_LABEL);
  const slotBytes = Page.spanSlotBytes(span, Page.classOf(owner));
  // Three passes take an entry from DEAD through RECHECK to FREE. Garbage made meanwhile waits for the next visit.
  for (let pass = 0; pass < 3 && isPastGrace(span); pass++) {
    const flushed = load32(label) !== flushGeneration();
    sweepEntries(span, slotBytes, flushed, pressed);
    if (flushed) store32(label, flushGeneration());
    if (slotsRetired === 0) return true;
  }
  return false;
}

function sweepSpan(span: u32, owner: u64, pressed: bool): void {
  const generation = load32(Page.descriptor(span, L.PAGE_LABEL));
  const isReady = generation === flushGeneration() || generationIsOver(generation);
  // Checked before the entries are read: only then do free slots stay free.
  const leased = checkLease(span, owner);
  if (!isReady || !sweepThoroughly(span, owner, pressed)) {
    deferSpan(span);
  } else if (leased) {
    letGo(span);
    // Its lessee may leave it without seeing the slots just freed, or add deadlines that this pass did not see.
    if (timed || slotsFreed !== 0) markDirty(span);
    if (slotsFreed !== 0) meter(L.THREAD_DEFERRED, 1);
  } else if (slotsFree === slotsTotal) {
    retireRun(span);
  } else {
    const room = u64((slotsFree > 0 ? L.SOME_ROOM : 0) | (slotsFree * 8 >= slotsTotal ? L.MUCH_ROOM : 0));
    or64(Page.ownerWord(span), room);
    letGo(span);
    offerRoom(span, owner | room, pressed);
  }
}

function sweepRun(page: u32, pressed: bool): void {
  const owner = load64(Page.ownerWord(page));
  const kind = Page.kindOf(owner);
  if (kind <= L.KIND_TAIL) return;
  if (Page.holderOf(owner) !== 0 || cas64(Page.ownerWord(page), owner, owner | Page.heldByMe()) !== owner) {
    meter(L.THREAD_DEFERRED, 1);
    // The thread that built an array may still hold it when it is replaced, and no sweep cycle may be due.
    if (kind === L.KIND_ARRAY) putWaiting(page);
  } else if (kind === L.KIND_SPAN) {
    sweepSpan(page, owner, pressed);
  } else if (kind === L.KIND_RETIRED) {
    freeWhenPastGrace(page);
  } else if (isInDirectory(page)) {
    letGo(page);
  } else {
    retireRun(page);
  }
}

/** Ticks until the span's soonest deadline, which may be negative, or the largest number if it has none. */
function ticksToDeadline(span: u32): i32 {
  const deadline = load32(Page.descriptor(span, L.PAGE_DEADLINE));
  return deadline === 0 ? i32.MAX_VALUE : i32(deadline - field(L.THREAD_NOW));
}

function needsSweep(page: u32, owner: u64, pressed: bool): bool {
  if (Page.holderOf(owner) !== 0 || Page.kindOf(owner) === L.KIND_RETIRED) return true;
  if (Page.kindOf(owner) === L.KIND_ARRAY) return !isInDirectory(page);
  if (Page.lesseeOf(owner) !== 0 || (checked && pressed) || ticksToDeadline(page) <= 0) return true;
  if (evicting && precedes(load32(Page.oldestWord(page)), load32(L.HORIZON))) return true;
  const flushed = load32(Page.descriptor(page, L.PAGE_LABEL)) !== flushGeneration();
  return flushed || load32(Page.descriptor(page, L.PAGE_DIRTY)) !== 0;
}

function scanPage(page: u32, pressed: bool): void {
  const owner = load64(Page.ownerWord(page));
  if (Page.kindOf(owner) <= L.KIND_TAIL) return;
  if (needsSweep(page, owner, pressed)) sweepRun(page, pressed);
  else offerRoom(page, owner, pressed);
  if (timed && Page.kindOf(load64(Page.ownerWord(page))) === L.KIND_SPAN) {
    setField(L.THREAD_SOONEST, min(i32(field(L.THREAD_SOONEST)), ticksToDeadline(page)));
  }
}

/** A cycle counts its steps down to 0: first the pages, a few at a time, then the table's segments. */
export function sweepStep(step: u32, pressed: bool): void {
  enter();
  if (step <= segmentMask) {
    tidy(step);
  } else {
    const first = setting(L.FIRST_PAGE) + (step - segmentMask - 1) * L.STEP_PAGES;
    const end = min(first + L.STEP_PAGES, load32(L.FRONTIER));
    for (let page = first; page < end; page++) scanPage(page, pressed);
  }
  meter(L.THREAD_EFFORT_BYTES, L.STEP_PAGES * L.DESCRIPTOR_BYTES);
  leave();
}

/** Sweeps one span from the work buffers. Returns false if they are empty. */
export function sweepWork(): bool {
  enter();
  const page = takeWork();
  if (page !== 0 && load32(Page.descriptor(page, L.PAGE_DIRTY)) !== 0) sweepRun(page, false);
  leave();
  return page !== 0;
}

/** Returns to the pages that this thread had to leave. Those that must wait again rejoin the list behind the reader. */
export function sweepWaiting(): void {
  const waiting = field(L.THREAD_WAITING_COUNT);
  if (waiting === 0) return;
  enter();
  setField(L.THREAD_WAITING_COUNT, 0);
  for (let index: u32 = 0; index < waiting; index++) sweepRun(field(L.THREAD_WAITING + index * 4), false);
  leave();
}
