// The lock-free table: looking a key up, inserting it, and unlinking a dead entry.
//
// An insert writes its entry completely, then publishes it with one compare-and-swap on the first empty slot of its
// probe sequence. A loser examines the winner and probes on. Slots never become empty again and tombstones are never
// reused, so two threads with the same key always meet at the same slot.
import * as L from '../../layout';
import * as Op from '../../operations';
import { add32, cas64, high, join, load32, load64, store64 } from '../base/atomics';
import { catchUp, flushGeneration, precedes } from '../base/epoch';
import { stamped } from '../base/settings';
import { count, total } from '../base/thread-slot';
import { arrayOf, baseOf, candidatesOf, directoryWord, homeOf, isLive, nextBucket, segmentOf } from './directory';
import { change, countSaved, create, discard, takeReference } from './entry';
import { gatherReference, gatherRepeat, gathersCounts, gathersReferences } from './gather';
import { equals } from './key';
import { noteInsert, unblock } from './rebuild';
import { hashOf, isAdded, lengthOf } from './word';

/** The key is not in the array, and the array takes no insert. */
const BLOCKED: i32 = -4;

function countRepeat(op: u32, entry: u32, length: u32): i32 {
  gatherRepeat(entry);
  countSaved(length);
  return op === Op.ADD ? 0 : i32((entry >> L.HANDLE_SHIFT) | L.TALLIED);
}

/** For the entry that has the key. It answers `GONE` if that is dead. */
export function hit(op: u32, entry: u32, length: u32): i32 {
  // The commonest hit, which writes nothing shared.
  if (op - Op.STAGE <= Op.ADD - Op.STAGE && !stamped && load32(entry) & L.ADDED) {
    inline.always(countSaved(length));
    return 0;
  }
  if (op === Op.INTERN && gathersReferences) return inline.always(gatherReference(entry, length));
  if (gathersCounts && isAdded(entry)) return countRepeat(op, entry, length);
  return op <= Op.STAGE ? inline.always(takeReference(op, entry, length)) : change(op, entry, 1, true);
}

function countCollision(): void {
  count(L.COUNT_COLLISIONS, 1);
  if (load64(L.FIRST_COLLISION_AT) === 0) cas64(L.FIRST_COLLISION_AT, 0, u64(total(L.COUNT_ADDED)));
}

/** Puts a new entry in an empty slot. Returns the slot's value if another thread was first, or else 0. */
function link(at: u32, entry: u32, hash: u64): u64 {
  const winner = cas64(at, 0, join(u32(hash), entry));
  if (winner === 0) inline.always(noteInsert(segmentOf(hash)));
  return winner;
}

function insertedAnswer(op: u32, entry: u32): i32 {
  return op === Op.ADD ? 1 : i32(entry >> L.HANDLE_SHIFT);
}

function holdsKey(entry: u32, key: u32, length: u32): bool {
  return lengthOf(entry) === length && inline.always(equals(entry + L.ENTRY_BYTES, key, length));
}

/**
 * The usual case, in which the first slot of a key's probe sequence that may be empty or hold its tag decides.
 * If that slot does not, the result is negative and nothing has changed.
 */
export function applyAtSlot(op: u32, key: u32, length: u32, hash: u64, at: u32): i32 {
  const slot = load64(at);
  if (slot !== 0) {
    const isMatch = high(slot) === u32(hash) && (u32(slot) & (L.FROZEN | L.TOMBSTONE)) === 0;
    return isMatch && inline.always(holdsKey(u32(slot), key, length))
      ? inline.always(hit(op, u32(slot), length))
      : BLOCKED;
  }
  if (op > Op.ADD) return 0;
  const entry = inline.always(create(op, key, length, hash));
  if (entry === 0) return BLOCKED;
  if (inline.always(link(at, entry, hash)) === 0) return insertedAnswer(op, entry);
  discard(op, entry);
  return BLOCKED;
}

/** The entry that has a key, if the slot at `at` names it, and else 0. It may be dead. */
export function entryAtSlot(key: u32, length: u32, at: u32): u32 {
  const slot = load64(at);
  return isLive(slot) && holdsKey(u32(slot), key, length) ? u32(slot) : 0;
}

function probe(op: u32, key: u32, length: u32, hash: u64, array: u32): i32 {
  const tag = u32(hash);
  const home = inline.always(homeOf(array, tag));
  let offset = home;
  let pending: u32 = 0;
  let collided = false;
  let result = BLOCKED;
  let bucket = baseOf(array) + offset;
  let candidates = inline.always(candidatesOf(bucket, tag));
  while (true) {
    if (candidates === 0) {
      offset = nextBucket(array, offset);
      if (offset === home) break;
      bucket = baseOf(array) + offset;
      candidates = inline.always(candidatesOf(bucket, tag));
      continue;
    }
    const at = bucket + ctz(candidates) * 8;
    candidates &= candidates - 1;
    let slot = load64(at);
    if (slot === 0) {
      if (op > Op.ADD) return 0;
      if (pending === 0) pending = inline.always(create(op, key, length, hash));
      if (pending === 0) return Op.NO_MEMORY;
      slot = inline.always(link(at, pending, hash));
      if (slot === 0) {
        if (collided) countCollision();
        return insertedAnswer(op, pending);
      }
    }
    if (slot === L.FROZEN) break;
    const entry = u32(slot);
    if (high(slot) !== tag || entry & L.TOMBSTONE) continue;
    if (inline.always(holdsKey(entry, key, length))) {
      result = inline.always(hit(op, entry, length));
      if (result !== Op.GONE) break;
      result = BLOCKED;
    } else if (!collided && op <= Op.ADD) {
      collided = hashOf(entry) === hash;
    }
  }
  if (pending !== 0) discard(op, pending);
  return result;
}

/** Applies an operation to a key, and returns its answer or a failure. */
export function apply(op: u32, key: u32, length: u32, hash: u64): i32 {
  const segment = segmentOf(hash);
  while (true) {
    const seen = load64(directoryWord(segment));
    if (high(seen) === flushGeneration()) {
      const result = inline.always(probe(op, key, length, hash, u32(seen)));
      if (result !== BLOCKED) return result;
    } else if (precedes(flushGeneration(), high(seen))) {
      catchUp();
      continue;
    }
    // A frozen array that lacks the key shows that it was absent just before the array was replaced.
    if (op > Op.ADD) return 0;
    if (!unblock(segment, seen)) return Op.NO_MEMORY;
  }
}

/** The address of the live slot that names an entry, or 0. */
function slotOf(array: u32, entry: u32, tag: u32): u32 {
  const home = homeOf(array, tag);
  let offset = home;
  do {
    const bucket = baseOf(array) + offset;
    for (let candidates = inline.always(candidatesOf(bucket, tag)); candidates !== 0; candidates &= candidates - 1) {
      const at = bucket + ctz(candidates) * 8;
      const slot = load64(at);
      if (slot === join(tag, entry)) return at;
      if (slot <= L.FROZEN) return 0;
    }
    offset = nextBucket(array, offset);
  } while (offset !== home);
  return 0;
}

export function isLinked(entry: u32): bool {
  const hash = hashOf(entry);
  return slotOf(arrayOf(load64(directoryWord(segmentOf(hash)))), entry, u32(hash)) !== 0;
}

/**
 * Turns a dead entry's slot into a tombstone, and returns the entry's next state. Only the holder of the entry's
 * span calls this. `rechecked` says that a grace period has passed since the last call, so that no rebuild or insert
 * from before it can still put the entry in the table.
 */
export function unlink(entry: u32, hash: u64, rechecked: bool): u32 {
  const segment = segmentOf(hash);
  const seen = load64(directoryWord(segment));
  const at = slotOf(arrayOf(seen), entry, u32(hash));
  if (at === 0) return rechecked ? L.RETIRED : L.RECHECK;
  store64(at, join(u32(hash), entry | L.TOMBSTONE));
  add32(L.TOMBSTONES + segment * 4, 1);
  return load64(directoryWord(segment)) === (seen & ~u64(L.REBUILDING)) ? L.RETIRED : L.RECHECK;
}
