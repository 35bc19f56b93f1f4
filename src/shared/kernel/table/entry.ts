// An entry's life. Every change is one compare-and-swap on its word: its state above its deadline.
//
//   FREE ──> held (references, ADDED or KEPT) <──> IDLE ──> DEAD ──> RECHECK ──> RETIRED ──> FREE
//
// DEAD is final: a lookup skips such an entry and inserts the key anew. The length and the bytes are written with
// plain stores before the table slot that publishes them, and never change while the entry can be reached.
import * as L from '../../layout';
import * as Op from '../../operations';
import { add64, cas32, cas64, high, join, load32, load64, store32, store64 } from '../base/atomics';
import { precedes } from '../base/epoch';
import { checked, customHash, keepAliveTicks, prefixBytes, tallied, timed, ttlTicks } from '../base/settings';
import { count, field, setField } from '../base/thread-slot';
import { hashKey } from '../hash/hash';
import { runAt } from '../heap/page';
import { allocate, unallocate } from '../heap/thread-cache';
import { markDirty } from '../heap/work-buffer';
import { copy } from './key';

/** Roughly what an entry costs beyond its bytes: its header and its share of the table. */
const OVERHEAD_BYTES: u32 = 24;

/** How long the key that is being added will live. */
let lifeTicks: u32 = 0;

export function setLife(ticks: u32): void {
  lifeTicks = ticks;
}

export function lengthOf(entry: u32): u32 {
  return load<u32>(entry + L.ENTRY_LENGTH);
}

export function tallyOf(entry: u32): u32 {
  return entry - prefixBytes;
}

function customHashOf(entry: u32): u32 {
  return entry - prefixBytes + (tallied ? 8 : 0);
}

/** A custom hash is stored, because the sweeper does not have the function. */
export function hashOf(entry: u32): u64 {
  return customHash ? load<u64>(customHashOf(entry)) : hashKey(entry + L.ENTRY_BYTES, lengthOf(entry));
}

export function loadWord(entry: u32): u64 {
  return timed ? load64(entry - 4) : join(load32(entry), 0);
}

export function replaceWord(entry: u32, seen: u64, word: u64): bool {
  return timed ? cas64(entry - 4, seen, word) === seen : cas32(entry, high(seen), high(word)) === high(seen);
}

/** For the holder of a span, on an entry that is dead: nobody else writes it. */
export function setState(entry: u32, state: u32): void {
  if (timed) store64(entry - 4, join(state, 0));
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
  if (!isHeld(state)) return 0;
  while (timed && hasDeadline(state) && !precedes(field(L.THREAD_NOW), deadline)) {
    state &= state & L.ADDED ? ~L.ADDED : ~L.KEPT;
    deadline += keepAliveTicks;
  }
  return join(state, deadline);
}

function countPresence(length: u32, change: i64, indexed: bool): void {
  count(L.COUNT_BYTES, change * i64(length));
  if (indexed) count(L.COUNT_SIZE, change);
}

function account(entry: u32, before: u32, after: u32, indexed: bool): void {
  if ((before ^ after) & L.KEPT) count(after & L.KEPT ? L.COUNT_KEPT : L.COUNT_UNKEPT, 1);
  const counted = indexed && (before & L.ORPHAN) === 0;
  if (before === 0 && after !== 0) {
    count(L.COUNT_ADDED, 1);
    countPresence(lengthOf(entry), 1, counted);
  } else if (before !== 0 && after === 0) {
    countPresence(lengthOf(entry), -1, counted);
  } else if (counted && after & L.ORPHAN) {
    count(L.COUNT_SIZE, -1);
  }
}

function withAdded(word: u64): u64 {
  if (high(word) & L.ADDED) return word;
  return join(high(word) | L.ADDED, timed ? field(L.THREAD_NOW) + lifeTicks : 0);
}

function keptFromNow(state: u32): u64 {
  return join(state, field(L.THREAD_NOW) + keepAliveTicks);
}

/** The word after `op`, given the settled word before it. */
function advance(op: u32, word: u64, references: u32): u64 {
  const state = high(word);
  const fewer = word - join(references, 0);
  switch (op) {
    case Op.INTERN:
    case Op.FIND:
    case Op.RETAIN:
    case Op.REPEAT:
      return join((state & ~L.KEPT) + references, u32(word));
    case Op.STAGE:
      return word + join(references, 0);
    case Op.ADD:
      return withAdded(word);
    case Op.COMMIT:
      return withAdded(fewer);
    case Op.DELETE:
      return state & L.KEPT ? keptFromNow(state & ~L.ADDED) : word & ~join(L.ADDED, 0);
    case Op.RELEASE:
      if (keepAliveTicks === 0 || high(fewer) & L.REFS) return fewer;
      return state & L.ADDED ? fewer | join(L.KEPT, 0) : keptFromNow(high(fewer) | L.KEPT);
    case Op.DISOWN:
      return word | join(L.ORPHAN, 0);
    default:
      return word;
  }
}

/**
 * How many references an entry must have for an operation on its handle that stands for `references` of them.
 * A value that only the store holds may still be read or retained, unless the store is checked.
 */
function referencesNeeded(op: u32, references: u32): u32 {
  if (op === Op.RETAIN || op === Op.MEASURE) return u32(checked);
  return op === Op.REPEAT ? 1 : references;
}

/** What `op` answers for an entry in this settled state. */
function answer(op: u32, entry: u32, state: u32, references: u32): i32 {
  const handle = i32(entry >> L.HANDLE_SHIFT);
  const added = (state & L.ADDED) !== 0;
  const takesHandle = op >= Op.RETAIN && op <= Op.REPEAT;
  if (takesHandle && (state === 0 || (state & L.REFS) < referencesNeeded(op, references))) return Op.GONE;
  switch (op) {
    case Op.ADD:
    case Op.COMMIT:
      return i32(!added);
    case Op.HAS:
    case Op.DELETE:
      return i32(added);
    case Op.TALLY:
      return added ? handle : 0;
    case Op.MEASURE:
      return i32(lengthOf(entry));
    case Op.STAGE:
    case Op.FIND:
    case Op.INTERN:
    case Op.RETAIN:
      if ((op === Op.STAGE && added) || (op === Op.FIND && state === 0)) return 0;
      return (state & L.REFS) >= L.REFS_LIMIT ? Op.TOO_MANY_REFS : handle;
    default:
      return handle;
  }
}

function writesNothing(op: u32, result: i32): bool {
  const onlyReads = op === Op.HAS || op === Op.TALLY || op === Op.MEASURE || op === Op.VALIDATE;
  return result < 0 || onlyReads || (result === 0 && op !== Op.COMMIT);
}

export function countSaved(length: u32): void {
  count(L.COUNT_SAVED, 1);
  count(L.COUNT_SAVED_BYTES, length);
}

/** Tells the sweeper of garbage, or of a deadline that it has not seen. */
function report(entry: u32, seen: u64, word: u64): void {
  const state = high(word);
  if (state === 0) count(L.COUNT_GARBAGE_BYTES, lengthOf(entry) + OVERHEAD_BYTES);
  else if (!hasDeadline(state) || (hasDeadline(high(seen)) && u32(seen) === u32(word))) return;
  markDirty(runAt(entry));
}

/**
 * Applies `op` to an entry and returns its answer, or `GONE` if the entry is dead.
 * `indexed` says that the entry's span is of this thread's flush generation, so that it counts in the size.
 */
export function change(op: u32, entry: u32, references: u32, indexed: bool): i32 {
  while (true) {
    const seen = inline.always(loadWord(entry));
    if (high(seen) === L.FREE || high(seen) > L.IDLE) return Op.GONE;
    const settled = inline.always(settle(seen));
    const result = answer(op, entry, high(settled), references);
    if (!writesNothing(op, result)) {
      let word = advance(op, settled, references);
      // Only references hold an orphan.
      if ((high(word) & (L.ORPHAN | L.REFS)) === L.ORPHAN) word = 0;
      const stored = high(word) === 0 ? join(checked ? L.DEAD : L.IDLE, 0) : word;
      if (stored !== seen && !inline.always(replaceWord(entry, seen, stored))) continue;
      if (timed && isHeld(high(seen))) account(entry, high(seen), high(settled), indexed);
      inline.always(account(entry, high(settled), high(word), indexed));
      if (op < Op.EXPIRE && (timed || high(word) === 0)) report(entry, seen, word);
    }
    if (op <= Op.ADD && result >= 0 && high(settled) !== 0) countSaved(lengthOf(entry));
    if (op === Op.TALLY && result > 0) add64(tallyOf(entry), 1);
    return result;
  }
}

/** `change` for `INTERN` or `STAGE`, with a short cut for an entry that is held and has no deadline. */
export function takeReference(op: u32, entry: u32, length: u32): i32 {
  if (!timed) {
    const state = load32(entry);
    const isUsual = isHeld(state) && (op === Op.INTERN ? state & L.REFS : state) < L.REFS_LIMIT;
    if (isUsual && cas32(entry, state, state + 1) === state) {
      inline.always(countSaved(length));
      return i32(entry >> L.HANDLE_SHIFT);
    }
  }
  return change(op, entry, 1, true);
}

/**
 * `COMMIT` where it changes no count and no deadline, or else `GONE`. The entry is not checked as a handle is:
 * tickets never pass through a user's helpers.
 */
export function commitQuickly(entry: u32): i32 {
  if (timed) return Op.GONE;
  const state = load32(entry);
  const isUsual = state < L.KEPT && (state & L.REFS) !== 0;
  return isUsual && cas32(entry, state, (state - 1) | L.ADDED) === state ? i32(state < L.ADDED) : Op.GONE;
}

/** Takes an entry that is not in the table out of the size. It lives on for as long as it has references. */
export function disown(entry: u32, indexed: bool): void {
  change(Op.DISOWN, entry, 0, indexed);
  markDirty(runAt(entry));
}

function firstState(op: u32): u32 {
  return op === Op.ADD ? L.ADDED : 1;
}

function firstWord(op: u32): u64 {
  return join(firstState(op), timed ? field(L.THREAD_NOW) + lifeTicks : 0);
}

function writePrefix(op: u32, entry: u32, hash: u64): void {
  if (tallied) store<u64>(tallyOf(entry), 0);
  if (customHash) store<u64>(customHashOf(entry), hash);
  // Atomic and last: a sweeper that finds this entry expired goes on to read its bytes.
  if (timed) store64(entry - 4, firstWord(op));
  else store<u32>(entry, firstState(op));
}

/** Writes a new entry, held as `op` holds it, but not yet in the table. Returns 0 if there is no room. */
export function create(op: u32, key: u32, length: u32, hash: u64): u32 {
  const entry = inline.always(allocate(length));
  if (entry === 0) return 0;
  setField(L.THREAD_PENDING, entry);
  store<u32>(entry + L.ENTRY_LENGTH, length);
  inline.always(copy(entry + L.ENTRY_BYTES, key, length));
  // A plain store, which a sweeper may race with. One byte of it is not zero, so it reads as FREE or as held, and
  // the sweeper leaves both alone in a leased span.
  if (prefixBytes === 0) store<u32>(entry, firstState(op));
  else writePrefix(op, entry, hash);
  count(L.COUNT_ADDED, 1);
  inline.always(countPresence(length, 1, true));
  return entry;
}

/** Undoes `create` for an entry that never reached the table. */
export function discard(op: u32, entry: u32): void {
  if (replaceWord(entry, firstWord(op), 0)) {
    count(L.COUNT_ADDED, -1);
    countPresence(lengthOf(entry), -1, true);
    unallocate(entry, lengthOf(entry));
  } else {
    // It has expired already, or a forged handle has reached it.
    if (op !== Op.ADD) change(Op.RELEASE, entry, 1, true);
    disown(entry, true);
  }
  setField(L.THREAD_PENDING, 0);
}
