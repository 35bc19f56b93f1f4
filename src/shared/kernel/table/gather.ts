// Gathers a batch's references to hot entries, or its counts of them, so that threads do not fight over those entries'
// cache lines. The first call on an entry is a real one. Repeats are counted in a small direct-mapped table in the
// window, and written together before the batch returns.
import * as L from '../../layout';
import * as Op from '../../operations';
import { windowPart } from '../base/thread-slot';
import { addLateRepeats } from './counter';
import { change, countSaved, takeReference } from './entry';

// A cell.
const ENTRY: u32 = 0;
const REPEATS: u32 = 4;
const CELL_BYTES: u32 = 8;

/** A smaller batch has too few repeats to pay for clearing and reading the table. */
const MIN_REFERENCES: u32 = 32;
const GOLDEN_RATIO: u32 = 0x9e3779b1;

export let gathersReferences: bool = false;
export let gathersCounts: bool = false;
let table: u32 = 0;
let tableBytes: u32 = 0;

/** For `INTERN`, or else for adds in a store that counts. The table has a cell for every four keys or so. */
export function startGathering(op: u32, keys: u32): void {
  if (op === Op.INTERN && keys < MIN_REFERENCES) return;
  gathersReferences = op === Op.INTERN;
  gathersCounts = !gathersReferences;
  table = windowPart(L.WINDOW_GATHERED);
  tableBytes = max((L.WINDOW_DATA - L.WINDOW_GATHERED) << (32 - clz(keys - 1)), CELL_BYTES);
  memory.fill(table, 0, tableBytes);
}

function cellOf(entry: u32): u32 {
  return table + (((entry * GOLDEN_RATIO) >> 16) & (tableBytes - CELL_BYTES));
}

/** A cell that has had repeats keeps its entry: that one is hot. */
export function gatherReference(entry: u32, length: u32): i32 {
  const cell = cellOf(entry);
  const repeats = load<u32>(cell, REPEATS);
  if (load<u32>(cell, ENTRY) === entry) {
    store<u32>(cell, repeats + 1, REPEATS);
    countSaved(length);
    return i32(entry >> L.HANDLE_SHIFT);
  }
  const result = inline.always(takeReference(Op.INTERN, entry, length));
  if (result > 0 && repeats === 0) store<u32>(cell, entry, ENTRY);
  return result;
}

/** For a key that this call has found added. */
export function gatherRepeat(entry: u32): void {
  const cell = inline.always(cellOf(entry));
  const repeats = load<u32>(cell, REPEATS);
  if (load<u32>(cell, ENTRY) === entry) {
    store<u32>(cell, repeats + 1, REPEATS);
  } else {
    inline.always(addLateRepeats(entry, 1));
    if (repeats === 0) store<u32>(cell, entry, ENTRY);
  }
}

export function finishGathering(): void {
  if (!gathersReferences && !gathersCounts) return;
  for (let cell = table, end = table + tableBytes; cell < end; cell += CELL_BYTES) {
    const repeats = load<u32>(cell, REPEATS);
    if (repeats === 0) continue;
    if (gathersCounts) addLateRepeats(load<u32>(cell, ENTRY), repeats);
    // The entry is held, so this cannot change the size.
    else change(Op.REPEAT, load<u32>(cell, ENTRY), repeats, true);
  }
  gathersReferences = false;
  gathersCounts = false;
}
