// Calls on a key whose entry this thread has found before, which need neither its bytes nor the table.
//
// Nothing holds the entry in between. But it is freed only after the epoch has risen, and a flush raises the generation.
// While neither has, it is as if the thread had stayed pinned: the entry has the same key, or is dead.
import * as L from '../layout';
import * as Op from '../operations';
import { high, load64 } from './base/atomics';
import { enter, flushGeneration, leave } from './base/epoch';
import { hashKey } from './hash/hash';
import { addAsUsual } from './table/entry';
import { firstSlotOf } from './table/group';
import { entryAtSlot, hit } from './table/table';
import { lengthOf, loadWord } from './table/word';

let foundAt: f64 = 0;

/** Both parts only rise, so an equal sum means that neither has. */
function moment(): f64 {
  return f64(i64(load64(L.EPOCH)) + i64(flushGeneration()));
}

/** Returns the entry of a key in the window if that is in its first slot, or 0. Not for a store with digests or a custom hash. */
export function locateKey(key: u32, length: u32): u32 {
  enter();
  // Before the state is read: an entry that is not dead by then is retired in this epoch or a later one.
  foundAt = moment();
  const entry = entryAtSlot(key, length, firstSlotOf(hashKey(key, length)));
  const isLive = entry !== 0 && high(loadWord(entry)) <= L.IDLE;
  leave();
  return isLive ? entry : 0;
}

/** When `locateKey` last looked. */
export function locatedAt(): f64 {
  return foundAt;
}

/** `applyToKey` for an entry that was located at that moment. If the result is negative, nothing has changed. */
export function applyToKnown(op: u32, entry: u32, at: f64): i32 {
  inline.always(enter());
  inline.always(addAsUsual());
  const result = inline.always(moment()) === at ? inline.always(hit(op, entry, lengthOf(entry))) : Op.GONE;
  inline.always(leave());
  return result;
}
