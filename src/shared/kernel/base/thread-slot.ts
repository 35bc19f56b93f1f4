// This thread's slot. Its fields have one writer, so that thread uses plain accesses. An adopter reads them only
// after the thread's exit event, and the next owner only after claiming the slot: both order the writes before them.
import * as L from '../../layout';
import { high, load32, load64 } from './atomics';
import { windowKeys } from './settings';

/** From 1, so that 0 can mean nobody. */
export let threadId: u32 = 0;
export let threadSlot: u32 = 0;

export function threadSlotOf(id: u32): u32 {
  return L.THREAD_SLOTS + (id - 1) * (L.THREAD_WINDOW + windowKeys * L.WINDOW_END);
}

export function bindThreadSlot(id: u32): void {
  threadId = id;
  threadSlot = threadSlotOf(id);
}

export function field(offset: u32): u32 {
  return load<u32>(threadSlot + offset);
}

export function setField(offset: u32, value: u32): void {
  store<u32>(threadSlot + offset, value);
}

export function meter(offset: u32, amount: u32): void {
  store<u32>(threadSlot + offset, load<u32>(threadSlot + offset) + amount);
}

/** Other threads read counters as they change. They queue statistics and pacing only, so a stale one is harmless. */
export function count(counter: u32, amount: i64): void {
  store<i64>(threadSlot + counter, load<i64>(threadSlot + counter) + amount);
}

export function windowPart(part: u32): u32 {
  return threadSlot + L.THREAD_WINDOW + part * windowKeys;
}

/** A counter's sum over all threads, past and present. */
export function total(counter: u32): f64 {
  const generation = u32(load64(L.ERA));
  let sum: i64 = 0;
  for (let id = load32(L.THREAD_SLOTS_USED); id > 0; id--) {
    const other = threadSlotOf(id);
    if (counter === L.COUNT_SIZE && u32(load64(other + L.THREAD_ERA)) !== generation) continue;
    sum += i64(load64(other + counter));
  }
  return f64(sum);
}

export function sweepGenerationOf(id: u32): u32 {
  return high(load64(threadSlotOf(id) + L.THREAD_ERA));
}
