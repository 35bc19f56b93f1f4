// A key's count. Its counter is 64 bits: a version above the number of adds after the first.
//
// A key that is added again needs a new count, and the counter is not part of the word that says whether it is added.
// So every change to the counter is a compare-and-swap from a value that was read before that word:
//
// - An add that finds the key unadded restarts the counter, under a new version, before it tries to add the key.
// - An add that finds it added raises the counter if the version is the same. If the key has gone meanwhile, that add
//   took effect just before it went.
// - Deleting a key puts the version in its stamp, so that a thread that restarted the counter long ago cannot add it.
import { add64, cas64, load64 } from '../base/atomics';
import { prefixBytes } from '../base/settings';
import { isAdded } from './word';

const VERSION_SHIFT: u64 = 53;
const MAX_REPEATS: u64 = (u64(1) << VERSION_SHIFT) - 1;

export function counterOf(entry: u32): u32 {
  return entry - prefixBytes;
}

export function versionOf(counter: u64): u32 {
  return u32(counter >> VERSION_SHIFT);
}

export function countOf(counter: u64): f64 {
  return f64((counter & MAX_REPEATS) + 1);
}

export function restartCounter(entry: u32, seen: u64, repeats: u64): bool {
  return cas64(counterOf(entry), seen, ((seen | MAX_REPEATS) + 1) | repeats) === seen;
}

function raised(counter: u64, repeats: u64): u64 {
  return counter + min(repeats, ~counter & MAX_REPEATS);
}

/** Returns false if the counter has another version by now. */
export function addRepeats(entry: u32, version: u32, repeats: u64): bool {
  while (true) {
    const seen = load64(counterOf(entry));
    if (versionOf(seen) !== version) return false;
    if (cas64(counterOf(entry), seen, raised(seen, repeats)) === seen) return true;
  }
}

/** For adds that found the key added earlier in this call. They count for the life that it has now, if any. */
export function addLateRepeats(entry: u32, repeats: u32): void {
  const counter = counterOf(entry);
  while (true) {
    const seen = load64(counter);
    if (!inline.always(isAdded(entry)) || cas64(counter, seen, inline.always(raised(seen, repeats))) === seen) return;
  }
}

/** Takes back one repeat of a key that has stayed since. */
export function removeRepeat(entry: u32): void {
  add64(counterOf(entry), u64(-1));
}
