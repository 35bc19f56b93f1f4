// Epochs and eras: how a thread knows that no other can still be using something.
//
// A thread is pinned for the length of one call into the kernel. Whatever is unlinked gets the epoch of that moment,
// and is freed only when every pinned thread has a later one. That wait is the grace period.
//
// The era is two generations, which a thread reads each time it pins. A new sweep generation ends its leases on spans,
// and a new flush generation also empties the table for it. Both sides write and then read, all sequentially
// consistent: a thread pins and then reads the era, and a sweeper reads the era and then the pins. So a thread
// that is found unpinned will see that era before it touches anything.
import * as L from '../../layout';
import { add64, high, load32, load64, store64 } from './atomics';
import { meter, setField, threadId, threadSlot, threadSlotOf } from './thread-slot';

let era: u64 = 0;
/** Everything retired before this epoch is known to be past its grace period. */
let horizon: u64 = 1;

export function flushGeneration(): u32 {
  return u32(era);
}

export function sweepGeneration(): u32 {
  return high(era);
}

/** Whether generation `a` comes before `b`. Generations and ticks wrap. */
export function precedes(a: u32, b: u32): bool {
  return i32(a - b) < 0;
}

/** A thread slot's next owner inherits its era, and with it the leases. */
export function inheritEra(): void {
  era = load64(threadSlot + L.THREAD_ERA);
}

export function catchUp(): void {
  const latest = load64(L.ERA);
  if (latest === era) return;
  memory.fill(threadSlot + L.THREAD_CURSORS, 0, L.CURSORS_BYTES);
  if (u32(latest) !== u32(era)) store64(threadSlot + L.COUNT_SIZE, 0);
  era = latest;
  // Published last: it tells sweepers that this thread is done with its old spans.
  store64(threadSlot + L.THREAD_ERA, latest);
}

export function enter(): void {
  store64(threadSlot + L.THREAD_PIN, load64(L.EPOCH));
  if (load64(L.ERA) !== era) catchUp();
}

export function leave(): void {
  setField(L.THREAD_PENDING, 0);
  // Counted while still pinned, so that a heap walk sees either the pin or the new count. The store below publishes both.
  meter(L.THREAD_OPERATIONS, 1);
  store64(threadSlot + L.THREAD_PIN, 0);
}

export function isPinned(id: u32): bool {
  return load64(threadSlotOf(id) + L.THREAD_PIN) !== 0;
}

/** Call after unlinking something. Returns the epoch at which it was retired. */
export function retire(): u64 {
  return add64(L.EPOCH, 1);
}

/** Ignores this thread's own pin: a thread sweeps only between its operations. */
export function graceIsOver(retiredAt: u64): bool {
  if (retiredAt < horizon) return true;
  let oldest = load64(L.EPOCH);
  for (let id = load32(L.THREAD_SLOTS_USED); id > 0; id--) {
    const pin = load64(threadSlotOf(id) + L.THREAD_PIN);
    if (pin !== 0 && id !== threadId) oldest = min(oldest, pin);
  }
  horizon = max(horizon, oldest);
  return retiredAt < horizon;
}

/** Whether every operation that began in an earlier flush generation, up to this one, has ended. */
export function generationIsOver(generation: u32): bool {
  if (!precedes(generation, flushGeneration())) return false;
  for (let id = load32(L.THREAD_SLOTS_USED); id > 0; id--) {
    if (isPinned(id) && !precedes(generation, u32(load64(threadSlotOf(id) + L.THREAD_ERA)))) return false;
  }
  return true;
}

/** Empties the table in one step. Arrays and spans of earlier generations are left for the sweeper. */
export function advanceFlushGeneration(): void {
  add64(L.ERA, (u64(1) << 32) + 1);
}

export function advanceSweepGeneration(): void {
  add64(L.ERA, u64(1) << 32);
}
