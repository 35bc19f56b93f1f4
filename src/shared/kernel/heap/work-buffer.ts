// Work buffers (Go's gcWork): lists of spans that hold garbage.
//
// A thread fills a buffer of its own, and trades it through two global stacks, of full buffers and of empty ones.
// The compare-and-swap that moves a buffer orders the plain accesses to its items. Items are only hints: the dirty
// flag is the truth, and each sweep cycle also scans those, so an item that is lost or repeated does no harm.
import * as L from '../../layout';
import { add32, cas64, high, join, load32, load64, store32, swap32, wake } from '../base/atomics';
import { setting } from '../base/settings';
import { count, field, meter, setField, threadSlot } from '../base/thread-slot';
import { descriptor, runBytes } from './page';

/** Each change raises the count in the upper half. Otherwise a top that left and came back would look unchanged. */
function replaceTop(stack: u32, seen: u64, buffer: u32): bool {
  return cas64(stack, seen, join(high(seen) + 1, buffer)) === seen;
}

function push(stack: u32, buffer: u32): void {
  while (true) {
    const seen = load64(stack);
    store32(buffer + L.BUFFER_NEXT, u32(seen));
    if (replaceTop(stack, seen, buffer)) return;
  }
}

function pop(stack: u32): u32 {
  while (true) {
    const seen = load64(stack);
    const buffer = u32(seen);
    if (buffer === 0 || replaceTop(stack, seen, load32(buffer + L.BUFFER_NEXT))) return buffer;
  }
}

function takeEmpty(): u32 {
  const buffer = pop(L.EMPTY_BUFFERS);
  if (buffer !== 0 || load32(L.BUFFERS_CARVED) >= setting(L.BUFFER_COUNT)) return buffer;
  const index = add32(L.BUFFERS_CARVED, 1);
  return index < setting(L.BUFFER_COUNT) ? setting(L.BUFFERS) + index * L.BUFFER_BYTES : 0;
}

/** Hands over a thread slot's buffer. It is forgotten first: a death in between loses it, and cannot push it twice. */
export function dispose(owner: u32): void {
  const buffer = load<u32>(owner + L.THREAD_BUFFER);
  if (buffer === 0) return;
  store<u32>(owner + L.THREAD_BUFFER, 0);
  push(load<u32>(buffer + L.BUFFER_LENGTH) === 0 ? L.EMPTY_BUFFERS : L.FULL_BUFFERS, buffer);
}

function putWork(page: u32): void {
  if (field(L.THREAD_BUFFER) === 0) setField(L.THREAD_BUFFER, takeEmpty());
  const buffer = field(L.THREAD_BUFFER);
  if (buffer === 0) return;
  const length = load<u32>(buffer + L.BUFFER_LENGTH);
  store<u32>(buffer + L.BUFFER_ITEMS + length * 4, page);
  store<u32>(buffer + L.BUFFER_LENGTH, length + 1);
  if (length + 1 === setting(L.BUFFER_CAPACITY)) dispose(threadSlot);
}

/** The next page to sweep, or 0. */
export function takeWork(): u32 {
  let buffer = field(L.THREAD_BUFFER);
  if (buffer === 0 || load<u32>(buffer + L.BUFFER_LENGTH) === 0) {
    dispose(threadSlot);
    buffer = pop(L.FULL_BUFFERS);
    if (buffer === 0) return 0;
    setField(L.THREAD_BUFFER, buffer);
  }
  const length = load<u32>(buffer + L.BUFFER_LENGTH) - 1;
  store<u32>(buffer + L.BUFFER_LENGTH, length);
  return load<u32>(buffer + L.BUFFER_ITEMS + length * 4);
}

export function wantSweep(): void {
  setField(L.THREAD_ATTENTION, 1);
  if (load32(L.SWEEP_WANTED) === 0 && swap32(L.SWEEP_WANTED, 1) === 0) wake(L.SWEEP_WANTED);
}

/** Call after changing an entry. A sweep clears the flag before it reads entries, so one of the two sees the other. */
export function markDirty(span: u32): void {
  const flag = descriptor(span, L.PAGE_DIRTY);
  if (load32(flag) !== 0 || swap32(flag, 1) !== 0) return;
  putWork(span);
  meter(L.THREAD_DIRTIED_SPANS, 1);
  wantSweep();
}

/** Notes a page to come back to after a grace period. With no room for it, it counts towards the next cycle. */
export function putWaiting(page: u32): void {
  const waiting = field(L.THREAD_WAITING_COUNT);
  if (waiting < L.WAITING_CAPACITY) {
    setField(L.THREAD_WAITING + waiting * 4, page);
    setField(L.THREAD_WAITING_COUNT, waiting + 1);
  } else {
    count(L.COUNT_GARBAGE_BYTES, runBytes(page));
  }
  setField(L.THREAD_ATTENTION, 1);
}
