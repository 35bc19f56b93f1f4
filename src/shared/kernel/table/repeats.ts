// The commonest case of a batch: a key that is added already, in the first slot that is tried. A group's repeats are
// found in one short loop, which writes nothing shared, so that only the other keys take the general path.
import * as L from '../../layout';
import { load32, load64 } from '../base/atomics';
import { ttlTicks } from '../base/settings';
import { count, threadSlot } from '../base/thread-slot';
import { SHORT_BYTES } from '../hash/nh';
import { gatherRepeat } from './gather';
import { memberAt } from './group';
import { differenceOfLong, differenceOfShort } from './key';
import { isAdded } from './word';

/** Of the keys that `findRepeats` last found. */
let repeatedBytes: u32 = 0;

/** Those whose place has their key, added, whatever its deadline. It notes their entries. */
export function findAdded(members: u64): u64 {
  const base = threadSlot;
  let found = members;
  let bytes: u32 = 0;
  for (let left = members; left !== 0; left &= left - 1) {
    const at = base + u32(ctz(left)) * 4;
    const slot = u32(load64(load<u32>(at, L.THREAD_PLACES)));
    // That of a slot with no entry is 0, where the memory's header reads as an entry with no state.
    const entry = slot & ~(L.FROZEN | L.TOMBSTONE);
    const length = load<u32>(at, L.THREAD_LENGTHS);
    if ((slot ^ entry) | (load<u32>(entry, L.ENTRY_LENGTH) ^ length) | (~load32(entry) & L.ADDED)) {
      found ^= left & -left;
      continue;
    }
    const key = load<u32>(at, L.THREAD_KEYS);
    const difference =
      length <= SHORT_BYTES
        ? inline.always(differenceOfShort(entry + L.ENTRY_BYTES, key, length))
        : u64(inline.always(differenceOfLong(entry + L.ENTRY_BYTES, key, length)));
    if (difference !== 0) {
      found ^= left & -left;
      continue;
    }
    store<u32>(at, entry, L.THREAD_ENTRIES);
    bytes += length;
  }
  repeatedBytes = bytes;
  return found;
}

function forget(member: u32): void {
  repeatedBytes -= load<u32>(memberAt(member), L.THREAD_LENGTHS);
}

/** Takes and returns a bit for each member. None may be far. */
export function findRepeats(members: u64): u64 {
  let repeats = findAdded(members);
  if (ttlTicks === 0) return repeats;
  for (let left = repeats; left !== 0; left &= left - 1) {
    if (inline.always(isAdded(load<u32>(memberAt(u32(ctz(left))), L.THREAD_ENTRIES)))) continue;
    repeats ^= left & -left;
    forget(u32(ctz(left)));
  }
  return repeats;
}

/** `found` is what `findRepeats` gave. `done` leaves out those after a member that failed, which will be found again. */
export function countSavedRepeats(found: u64, done: u64): void {
  for (let left = found ^ done; left !== 0; left &= left - 1) forget(u32(ctz(left)));
  count(L.COUNT_SAVED, popcnt(done));
  count(L.COUNT_SAVED_BYTES, repeatedBytes);
}

/** In a store that counts. `results` is where each one's answer to `TALLY` goes, or 0. */
export function countRepeats(repeats: u64, results: u32): void {
  const base = threadSlot;
  for (let left = repeats; left !== 0; left &= left - 1) {
    const offset = u32(ctz(left)) * 4;
    const entry = load<u32>(base + offset, L.THREAD_ENTRIES);
    inline.always(gatherRepeat(entry));
    if (results !== 0) store<u32>(results + offset, (entry >> L.HANDLE_SHIFT) | L.TALLIED);
  }
}
