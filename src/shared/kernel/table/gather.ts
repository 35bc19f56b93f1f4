// Gathers a batch's references to hot entries, so that threads do not fight over those entries' cache lines.
// The first reference is a real one and keeps the entry alive. Repeats are counted in a small direct-mapped table
// in the window, and written together before the batch returns.
import * as L from '../../layout';
import * as Op from '../../operations';
import { windowPart } from '../base/thread-slot';
import { change, countSaved, takeReference } from './entry';

const ENTRY: u32 = 0;
const REPEATS: u32 = 4;

export let gathering: bool = false;
let tableBytes: u32 = 0;

function writeRepeats(cell: u32): void {
  // The entry is held, so this cannot change the size.
  if (load<u32>(cell, REPEATS) !== 0) change(Op.REPEAT, load<u32>(cell, ENTRY), load<u32>(cell, REPEATS), true);
}

/** The table has a cell for every four keys or so. */
export function startGathering(keys: u32): void {
  gathering = true;
  tableBytes = (L.WINDOW_DATA - L.WINDOW_GATHERED) << (32 - clz(keys - 1));
  memory.fill(windowPart(L.WINDOW_GATHERED), 0, tableBytes);
}

export function internGathered(entry: u32, length: u32, tag: u32): i32 {
  const cell = windowPart(L.WINDOW_GATHERED) + ((tag * 8) & (tableBytes - 1));
  if (load<u32>(cell, ENTRY) === entry) {
    store<u32>(cell, load<u32>(cell, REPEATS) + 1, REPEATS);
    countSaved(length);
    return i32(entry >> L.HANDLE_SHIFT);
  }
  const result = inline.always(takeReference(Op.INTERN, entry, length));
  // A cell that has had repeats keeps its entry: that one is hot.
  if (result > 0 && load<u32>(cell, REPEATS) === 0) store<u32>(cell, entry, ENTRY);
  return result;
}

export function finishGathering(): void {
  gathering = false;
  for (let cell = windowPart(L.WINDOW_GATHERED), end = cell + tableBytes; cell < end; cell += 8) writeRepeats(cell);
}
