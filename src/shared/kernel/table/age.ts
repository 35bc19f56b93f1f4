// The order in which keys were added, for eviction.
//
// A key's age is the value of `AGE` when it was added. That clock ticks with the bytes that are added, and not with
// time, so that it tells the keys of any burst apart. A sweep evicts the keys from before `HORIZON`, and the host
// decides when that advances.
import * as L from '../../layout';
import { add32, cas32, high, load32 } from '../base/atomics';
import { precedes } from '../base/epoch';
import { setting, timed } from '../base/settings';
import { field, setField } from '../base/thread-slot';

/** Where the stamp is a deadline, the age has a word of its own. */
export function ageWord(entry: u32): u32 {
  return entry - 8;
}

/** Read `word` first: an add raises the age before it changes the state. */
export function ageOf(entry: u32, word: u64): u32 {
  return timed ? load32(ageWord(entry)) : u32(word);
}

export function ticksSince(age: u32): u32 {
  return min<u32>(load32(L.AGE) - age, L.MAX_AGE);
}

/** Never lowers it, because the caller may have stood still while another thread added the key. */
export function raiseAge(address: u32, age: u32): void {
  for (let seen = load32(address); precedes(seen, age); seen = load32(address)) cas32(address, seen, age);
}

export function isEvictable(word: u64): bool {
  return (high(word) & (L.IDLE | L.ADDED | L.REFS)) === L.ADDED;
}

export function isDue(entry: u32, word: u64): bool {
  return isEvictable(word) && precedes(ageOf(entry, word), load32(L.HORIZON));
}

export function advanceAge(addedBytes: u32): void {
  const unreported = field(L.THREAD_ADDED_BYTES) + addedBytes;
  const ticks = unreported >= setting(L.AGE_BYTES);
  setField(L.THREAD_ADDED_BYTES, ticks ? 0 : unreported);
  // The horizon follows at a distance, or the wrap would put it in the future.
  if (ticks) raiseAge(L.HORIZON, add32(L.AGE, 1) - L.MAX_AGE);
}
