// Gathers a batch's references to hot entries, or its counts of them, so that threads do not fight over those entries'
// cache lines. The first call on an entry is a real one. Repeats are counted in a small direct-mapped table in the
// window, and written together before the batch returns.
import * as L from '../../layout';
import * as Op from '../../operations';
import { windowPart } from '../base/thread-slot';
import { addRepeats, versionOf } from './counter';
import { change, countSaved, latestCounter, takeReference } from './entry';

// A cell: the entry, then two halves of a word.
const ENTRY: u32 = 0;
const REPEATS: u32 = 4;
const VERSION: u32 = 6;

export let gathering: bool = false;
let tableBytes: u32 = 0;

function writeRepeats(op: u32, cell: u32): void {
  const entry = load<u32>(cell, ENTRY);
  const repeats = u32(load<u16>(cell, REPEATS));
  if (repeats === 0) return;
  // The counter had a repeat already, so only the key's end can have changed its version.
  if (op === Op.ADD) addRepeats(entry, load<u16>(cell, VERSION), repeats);
  // The entry is held, so this cannot change the size.
  else change(Op.REPEAT, entry, repeats, true);
}

/** The table has a cell for every four keys or so. */
export function startGathering(keys: u32): void {
  gathering = true;
  tableBytes = (L.WINDOW_DATA - L.WINDOW_GATHERED) << (32 - clz(keys - 1));
  memory.fill(windowPart(L.WINDOW_GATHERED), 0, tableBytes);
}

/** `op` is `INTERN`, or `ADD` in a store that counts. */
export function applyGathered(op: u32, entry: u32, length: u32, tag: u32): i32 {
  const cell = windowPart(L.WINDOW_GATHERED) + ((tag * 8) & (tableBytes - 1));
  const repeats = load<u16>(cell, REPEATS);
  if (load<u32>(cell, ENTRY) === entry) {
    store<u16>(cell, repeats + 1, REPEATS);
    countSaved(length);
    return op === Op.ADD ? 0 : i32(entry >> L.HANDLE_SHIFT);
  }
  const result = op === Op.ADD ? change(op, entry, 1, true) : inline.always(takeReference(op, entry, length));
  // A cell that has had repeats keeps its entry: that one is hot.
  if ((op === Op.ADD ? result === 0 : result > 0) && repeats === 0) {
    store<u32>(cell, entry, ENTRY);
    store<u16>(cell, versionOf(latestCounter), VERSION);
  }
  return result;
}

export function finishGathering(op: u32): void {
  gathering = false;
  for (let cell = windowPart(L.WINDOW_GATHERED), end = cell + tableBytes; cell < end; cell += 8) writeRepeats(op, cell);
}
