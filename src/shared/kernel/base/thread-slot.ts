// This thread's record. Its fields have one writer, so that thread uses plain accesses. An adopter reads them only
// after the thread's exit event, and the next owner only after claiming the record: both order the writes before them.
import * as L from '../../layout';
import { high, load32, load64 } from './atomics';
import { windowKeys } from './settings';

/** From 1, so that 0 can mean nobody. */
export let threadId: u32 = 0;
export let record: u32 = 0;

export function recordOf(id: u32): u32 {
  return L.RECORDS + (id - 1) * (L.RECORD_WINDOW + windowKeys * L.WINDOW_END);
}

export function bindRecord(id: u32): void {
  threadId = id;
  record = recordOf(id);
}

export function field(offset: u32): u32 {
  return load<u32>(record + offset);
}

export function setField(offset: u32, value: u32): void {
  store<u32>(record + offset, value);
}

export function meter(offset: u32, amount: u32): void {
  store<u32>(record + offset, load<u32>(record + offset) + amount);
}

/** Other threads read counters as they change. They feed statistics and pacing only, so a stale one is harmless. */
export function count(counter: u32, amount: i64): void {
  store<i64>(record + counter, load<i64>(record + counter) + amount);
}

export function windowPart(part: u32): u32 {
  return record + L.RECORD_WINDOW + part * windowKeys;
}

/** A counter's sum over all threads, past and present. */
export function total(counter: u32): f64 {
  const generation = u32(load64(L.ERA));
  let sum: i64 = 0;
  for (let id = load32(L.RECORDS_USED); id > 0; id--) {
    const other = recordOf(id);
    if (counter === L.COUNT_SIZE && u32(load64(other + L.RECORD_ERA)) !== generation) continue;
    sum += i64(load64(other + counter));
  }
  return f64(sum);
}

export function sweepGenerationOf(id: u32): u32 {
  return high(load64(recordOf(id) + L.RECORD_ERA));
}
