// An entry's life. Every change is one compare-and-swap on its word: its state above its stamp.
//
//   FREE ──> held (references, ADDED or KEPT) <──> IDLE ──> DEAD ──> RECHECK ──> RETIRED ──> FREE
//
// DEAD is final: a lookup skips such an entry and inserts the key anew. The length and the bytes are written with
// plain stores before the table slot that publishes them, and never change while the entry can be reached.
import * as L from '../../layout';
import * as Op from '../../operations';
import { cas32, cas64, high, join, load32, load64, store64 } from '../base/atomics';
import {
  checked,
  counted,
  customHash,
  evicting,
  keepAliveTicks,
  prefixBytes,
  stamped,
  timed,
  ttlTicks,
} from '../base/settings';
import { count, field, setField } from '../base/thread-slot';
import { runAt } from '../heap/page';
import { allocate, unallocate } from '../heap/thread-cache';
import { markDirty } from '../heap/work-buffer';
import { advanceAge, ageWord, isDue, raiseAge } from './age';
import { addRepeats, counterOf, countOf, restartCounter, versionOf } from './counter';
import { copy } from './key';
import { customHashOf, hasDeadline, isHeld, lengthOf, loadWord, replaceWord, settle } from './word';

/** Roughly what an entry costs beyond its bytes: its header and its share of the table. */
const OVERHEAD_BYTES: u32 = 24;

/** The stamp of an entry that has never been added, where stamps are only versions. No version is as large. */
const NEVER_ADDED: u32 = 0xffffffff;

// What a key is added with. Only a batch with columns sets these: see `addAsUsual`.
let lifeTicks: u32 = 0;
let addCount: u64 = 1;
let ticksOld: u32 = 0;
/** The word that `create` last wrote. */
let createdWord: u64 = 0;
/** What `COUNT` last found. */
let foundCount: f64 = 0;
/** The counter that `change` last read, in a store that counts. */
let latestCounter: u64 = 0;

export function addWith(life: u32, adds: u64, old: u32): void {
  lifeTicks = life;
  addCount = adds;
  ticksOld = old;
}

export function addAsUsual(): void {
  inline.always(addWith(ttlTicks, 1, 0));
}

export function latestCount(): f64 {
  return foundCount;
}

function newAge(): u32 {
  return load32(L.AGE) - ticksOld;
}

function newStamp(): u32 {
  if (timed) return field(L.THREAD_NOW) + lifeTicks;
  return evicting ? newAge() : 0;
}

/** A key from a snapshot has its place in the order already, which may be before its span's oldest. */
function noteAge(entry: u32, length: u32): void {
  if (ticksOld === 0) advanceAge(length + OVERHEAD_BYTES);
  else markDirty(runAt(entry));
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
  return join(high(word) | L.ADDED, newStamp());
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
    case Op.UNSTAGE:
      return fewer;
    case Op.DELETE:
    case Op.EVICT:
      return state & L.KEPT ? keptFromNow(state & ~L.ADDED) : join(state & ~L.ADDED, versionOf(latestCounter));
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

/** What `op` answers for an entry with this settled word. */
function answer(op: u32, entry: u32, word: u64, references: u32): i32 {
  const state = high(word);
  const handle = i32(entry >> L.HANDLE_SHIFT);
  const added = (state & L.ADDED) !== 0;
  const takesHandle = op >= Op.RETAIN && op <= Op.UNSTAGE;
  if (takesHandle && (state === 0 || (state & L.REFS) < referencesNeeded(op, references))) return Op.GONE;
  switch (op) {
    case Op.ADD:
    case Op.COMMIT:
      return i32(!added);
    case Op.HAS:
    case Op.COUNT:
    case Op.DELETE:
      return i32(added);
    case Op.IS_HELD:
      return i32(state !== 0);
    case Op.EVICT:
      return i32(isDue(entry, word));
    case Op.MEASURE:
      return i32(lengthOf(entry));
    case Op.STAGE:
    case Op.FIND:
    case Op.INTERN:
    case Op.RETAIN:
      if ((op === Op.STAGE && added && !counted) || (op === Op.FIND && state === 0)) return 0;
      return (state & L.REFS) >= L.REFS_LIMIT ? Op.TOO_MANY_REFS : handle;
    default:
      return handle;
  }
}

function writesNothing(op: u32, result: i32): bool {
  const onlyReads = op === Op.HAS || op === Op.COUNT || op === Op.MEASURE || op === Op.VALIDATE || op === Op.IS_HELD;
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

/** Brings the counter and the age in line with `op`'s answer, before the word changes. False means to start over. */
function prepareChange(op: u32, entry: u32, result: i32): bool {
  if (op === Op.COUNT) {
    foundCount = countOf(latestCounter);
    return versionOf(load64(counterOf(entry))) === versionOf(latestCounter);
  }
  if (op !== Op.ADD && op !== Op.COMMIT) return true;
  if (result === 0) return !counted || addRepeats(entry, versionOf(latestCounter), addCount);
  if (evicting && timed) raiseAge(ageWord(entry), newAge());
  return !counted || restartCounter(entry, latestCounter, addCount - 1);
}

/**
 * Where the stamp is a deadline, a key that is deleted and added within one tick gets the same word again. A sweep that
 * had found it due before would evict it. So there a deleted entry is not revived.
 */
function unheldState(op: u32): u32 {
  return checked || (op === Op.DELETE && evicting && timed) ? L.DEAD : L.IDLE;
}

/**
 * Applies `op` to an entry and returns its answer, or `GONE` if the entry is dead.
 * `indexed` says that the entry's span is of this thread's flush generation, so that it counts in the size.
 */
export function change(op: u32, entry: u32, references: u32, indexed: bool): i32 {
  while (true) {
    if (counted) latestCounter = load64(counterOf(entry));
    const seen = inline.always(loadWord(entry));
    if (high(seen) === L.FREE || high(seen) > L.IDLE) return Op.GONE;
    const settled = inline.always(settle(seen));
    const result = answer(op, entry, settled, references);
    if (stamped && result >= 0 && !inline.always(prepareChange(op, entry, result))) continue;
    // The repeat is counted, and must not be again if the word has changed.
    if (op === Op.COMMIT && counted && result === 0) return min(change(Op.UNSTAGE, entry, references, indexed), 0);
    if (!writesNothing(op, result)) {
      let word = advance(op, settled, references);
      // Only references hold an orphan.
      if ((high(word) & (L.ORPHAN | L.REFS)) === L.ORPHAN) word = 0;
      const stored = high(word) === 0 ? join(inline.always(unheldState(op)), u32(word)) : word;
      if (stored !== seen && !inline.always(replaceWord(entry, seen, stored))) continue;
      if (timed && isHeld(high(seen))) account(entry, high(seen), high(settled), indexed);
      inline.always(account(entry, high(settled), high(word), indexed));
      if (op < Op.EXPIRE && (timed || high(word) === 0)) report(entry, seen, word);
      if (evicting && high(word) & ~high(settled) & L.ADDED) noteAge(entry, lengthOf(entry));
    }
    if (op <= Op.ADD && result >= 0 && high(settled) !== 0) countSaved(lengthOf(entry));
    return result;
  }
}

/** `change` for `INTERN` or `STAGE`, with a short cut for an entry that is held and has no deadline. */
export function takeReference(op: u32, entry: u32, length: u32): i32 {
  if (!timed) {
    const word = inline.always(loadWord(entry));
    const state = high(word);
    const isUsual = isHeld(state) && (op === Op.INTERN ? state & L.REFS : state) < L.REFS_LIMIT;
    if (isUsual && inline.always(replaceWord(entry, word, word + join(1, 0)))) {
      inline.always(countSaved(length));
      return i32(entry >> L.HANDLE_SHIFT);
    }
  }
  return change(op, entry, 1, true);
}

/**
 * `COMMIT` where it changes nothing but the state, or else `GONE`. The entry is not checked as a handle is:
 * tickets never pass through a user's hands.
 */
export function commitQuickly(entry: u32): i32 {
  // Its counter is as it was created, or has been restarted to the same count.
  if (stamped)
    return timed || evicting || cas64(entry - 4, join(1, NEVER_ADDED), join(L.ADDED, 0)) !== join(1, NEVER_ADDED)
      ? Op.GONE
      : 1;
  const state = load32(entry);
  const isUsual = state < L.KEPT && (state & L.REFS) !== 0;
  return isUsual && cas32(entry, state, (state - 1) | L.ADDED) === state ? i32(state < L.ADDED) : Op.GONE;
}

/** `COMMIT` where no other ticket for the key is out, or the key is added. Any other answers `CONTESTED`. */
export function commitAlone(entry: u32): i32 {
  if (stamped) return Op.CONTESTED;
  const state = cas32(entry, 1, L.ADDED);
  if (state === 1) return 1;
  const isRepeat = state > L.ADDED && state < L.KEPT && cas32(entry, state, state - 1) === state;
  return isRepeat ? 0 : Op.CONTESTED;
}

/** `EVICT` for a key that is due, straight to `DEAD`, where nothing else holds it and no deadline counts. */
export function evictQuickly(entry: u32, word: u64): bool {
  if (timed || high(word) !== L.ADDED || !inline.always(replaceWord(entry, word, join(L.DEAD, 0)))) return false;
  inline.always(countPresence(lengthOf(entry), -1, true));
  return true;
}

/** Takes an entry that is not in the table out of the size. It lives on for as long as it has references. */
export function disown(entry: u32, indexed: bool): void {
  change(Op.DISOWN, entry, 0, indexed);
  markDirty(runAt(entry));
}

export function firstState(op: u32): u32 {
  return op === Op.ADD ? L.ADDED : 1;
}

/** In a store that has a stamp only because it counts. */
export function firstWordOfCounted(op: u32): u64 {
  return join(inline.always(firstState(op)), op === Op.ADD ? 0 : NEVER_ADDED);
}

function writePrefix(op: u32, entry: u32, length: u32, hash: u64): void {
  if (counted) store<u64>(counterOf(entry), addCount - 1);
  if (customHash) store<u64>(customHashOf(entry), hash);
  if (timed && evicting) store<u32>(ageWord(entry), newAge());
  createdWord = timed || evicting ? join(firstState(op), inline.always(newStamp())) : firstWordOfCounted(op);
  // Atomic and last: a sweeper that finds this entry expired goes on to read its bytes.
  if (stamped) store64(entry - 4, createdWord);
  else store<u32>(entry, firstState(op));
  if (evicting && op === Op.ADD) inline.always(noteAge(entry, length));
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
  else writePrefix(op, entry, length, hash);
  count(L.COUNT_ADDED, 1);
  inline.always(countPresence(length, 1, true));
  return entry;
}

/** Undoes `create` for an entry that never reached the table. */
export function discard(op: u32, entry: u32): void {
  if (replaceWord(entry, stamped ? createdWord : join(firstState(op), 0), 0)) {
    count(L.COUNT_ADDED, -1);
    countPresence(lengthOf(entry), -1, true);
    unallocate(entry, lengthOf(entry));
  } else {
    // It has expired or been evicted already, or a forged handle has reached it.
    if (op !== Op.ADD) change(Op.RELEASE, entry, 1, true);
    disown(entry, true);
  }
  setField(L.THREAD_PENDING, 0);
}

/** `discard` for an entry that `insertRun` wrote. */
export function discardNew(op: u32, entry: u32): void {
  createdWord = firstWordOfCounted(op);
  discard(op, entry);
}
