// Reading an entry, and its word: the state above the stamp, in a store whose entries have one.
import * as L from '../../layout';
import { cas32, cas64, high, join, load32, load64, store32, store64 } from '../base/atomics';
import { precedes } from '../base/epoch';
import { counted, customHash, keepAliveTicks, prefixBytes, stamped, timed, ttlTicks } from '../base/settings';
import { field } from '../base/thread-slot';
import { hashKey } from '../hash/hash';

export function lengthOf(entry: u32): u32 {
  return load<u32>(entry + L.ENTRY_LENGTH);
}

export function customHashOf(entry: u32): u32 {
  return entry - prefixBytes + (counted ? 8 : 0);
}

/** A custom hash is stored, because the sweeper does not have the function. */
export function hashOf(entry: u32): u64 {
  return customHash ? load<u64>(customHashOf(entry)) : hashKey(entry + L.ENTRY_BYTES, lengthOf(entry));
}

export function loadWord(entry: u32): u64 {
  return stamped ? load64(entry - 4) : join(load32(entry), 0);
}

export function replaceWord(entry: u32, seen: u64, word: u64): bool {
  return stamped ? cas64(entry - 4, seen, word) === seen : cas32(entry, high(seen), high(word)) === high(seen);
}

/** For the holder of a span, on an entry that is dead: nobody else writes it. */
export function setState(entry: u32, state: u32): void {
  if (stamped) store64(entry - 4, join(state, 0));
  else store32(entry, state);
}

export function isHeld(state: u32): bool {
  return i32(state) > 0;
}

export function hasDeadline(state: u32): bool {
  return isHeld(state) && (state & L.ADDED ? ttlTicks !== 0 : (state & L.KEPT) !== 0);
}

/**
 * What a word means now, with a state of 0 if nothing holds the entry. While a key is added, the deadline is that
 * of `ttlMs`; its `keepAliveMs` starts over from there.
 */
export function settle(word: u64): u64 {
  let state = high(word);
  let deadline = u32(word);
  if (!isHeld(state)) return deadline;
  while (timed && hasDeadline(state) && !precedes(field(L.THREAD_NOW), deadline)) {
    state &= state & L.ADDED ? ~L.ADDED : ~L.KEPT;
    deadline += keepAliveTicks;
  }
  return join(state, deadline);
}

/** In a store whose entries have stamps. */
export function isAdded(entry: u32): bool {
  const word = load64(entry - 4);
  return (high(word) & L.ADDED) !== 0 && (ttlTicks === 0 || precedes(field(L.THREAD_NOW), u32(word)));
}
