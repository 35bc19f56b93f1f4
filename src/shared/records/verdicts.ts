// Gives each pending record of a batch its verdict, and separates the kept records from the dropped.
// A result may be a view of the batch or of the thread's scanner. It must be used or copied before either is used again.

import type { KeySlices } from '../keys/slices.js';
import type { RawStore } from '../store/raw-store.js';
import { hasDrop } from './prepare.js';
import { threadScanner } from './scanner.js';
import type { Batch, Decided, Records } from './types.js';

/** `fresh` has a 1 for each pending record to keep. `keptEnds` says where each kept record ends. */
export function separate(
  records: Records,
  fresh: Uint8Array,
  wantsDropped: boolean,
): Decided & { keptEnds: Uint32Array } {
  if (!hasDrop(fresh) && !hasDrop(records.verdicts))
    return { kept: records.bytes, keptRecords: records.ends.length, keptEnds: records.ends };
  const scanner = threadScanner();
  scanner.load(records, fresh.length);
  scanner.answers.set(fresh);
  if (fresh.length > 0) scanner.wasm.applyAnswers();
  const dropped = wantsDropped ? scanner.packDropped(0).slice() : undefined;
  return { kept: scanner.packSurvivors(0), keptRecords: scanner.ends.length, keptEnds: scanner.ends, dropped };
}

let answers = new Uint8Array(0);

/** For a batch that was added or staged. */
export function commitBatch(raw: RawStore, batch: Batch, wantsDropped: boolean): Decided {
  if (answers.length < batch.words.length) answers = new Uint8Array(batch.words.length * 2);
  const fresh = answers.subarray(0, batch.words.length);
  if (fresh.length > 0) raw.commit(batch, fresh);
  return separate(batch, fresh, wantsDropped);
}

/** The keys of a batch that was prepared for export. */
export function exportedKeys({ keys, words: ends }: Batch): KeySlices {
  const starts = new Uint32Array(ends.length);
  if (ends.length > 0) starts.set(ends.subarray(0, -1), 1);
  return { data: keys, starts, ends };
}
