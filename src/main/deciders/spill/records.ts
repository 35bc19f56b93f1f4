// What the deciders that hold records back have the scanner do with them. Results are views of the thread's scanner.
import type { KeySlices } from '../../../shared/keys/slices.js';
import { hasDrop } from '../../../shared/records/prepare.js';
import { PENDING } from '../../../shared/records/scanner/abi.js';
import { threadScanner } from '../../../shared/records/scanner.js';
import type { Records } from '../../../shared/records/types.js';

/** The keys whose flag is `wanted`. */
export function keysWhere(keys: KeySlices, flags: Uint8Array, wanted: 0 | 1): KeySlices {
  if (!Buffer.from(flags.buffer, flags.byteOffset, flags.length).includes(1 - wanted)) return keys;
  const { data, starts, ends, isStored } = keys;
  const [chosenStarts, chosenEnds] = [new Uint32Array(flags.length), new Uint32Array(flags.length)];
  let count = 0;
  // With no branch, because the flags are unpredictable.
  for (let key = 0; key < flags.length; key++) {
    chosenStarts[count] = starts[key];
    chosenEnds[count] = ends[key];
    count += flags[key] ^ wanted ^ 1;
  }
  return { data, starts: chosenStarts.subarray(0, count), ends: chosenEnds.subarray(0, count), isStored };
}

/** Drops each pending record whose flag is not `open`. With `keepsDropped`, only its verdict changes. */
export function narrow(records: Records, flags: Uint8Array, open: 0 | 1, keepsDropped: boolean): Records {
  if (open === 1 && !hasDrop(flags)) return records;
  const scanner = threadScanner();
  scanner.load(records, flags.length);
  const { answers } = scanner;
  for (let key = 0; key < flags.length; key++) answers[key] = (flags[key] ^ open ^ 1) * PENDING;
  if (flags.length > 0) scanner.wasm.applyAnswers();
  const bytes = keepsDropped ? records.bytes : scanner.packSurvivors(0);
  return { bytes, ends: scanner.ends, verdicts: scanner.verdicts };
}
