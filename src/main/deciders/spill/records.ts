// What the deciders that hold records back have the scanner do with them. Results are views of the thread's scanner.
import type { KeySlices } from '../../../shared/keys/slices.js';
import { hasDrop } from '../../../shared/records/prepare.js';
import { PENDING, RECORDS, SCRATCH_AT } from '../../../shared/records/scanner/abi.js';
import { threadScanner } from '../../../shared/records/scanner.js';
import type { Decided, Records } from '../../../shared/records/types.js';
import { separate } from '../../../shared/records/verdicts.js';
import { type Answers, flagsOfCounts } from './tally.js';

/** From scanner/counts.ts. */
interface CountExports {
  reserveCounts(inputBytes: number): number;
  writeCounted(to: number, separator: number): number;
}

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

function withCounts(records: Records, counts: Float64Array, separator: number): Decided {
  const scanner = threadScanner();
  const wasm = scanner.wasm as unknown as CountExports;
  scanner.load(records, counts.length);
  const to = wasm.reserveCounts(records.bytes.length);
  new Float64Array(scanner.wasm.memory.buffer, scanner.get(SCRATCH_AT), counts.length).set(counts);
  return { kept: scanner.bytesAt(to, wasm.writeCounted(to, separator)), keptRecords: scanner.get(RECORDS) };
}

/** Gives the pending records their answers. `separator` follows a count. */
export function decide(records: Records, answers: Answers, separator: number, wantsDropped: boolean): Decided {
  if (answers instanceof Uint8Array) return separate(records, answers, wantsDropped);
  if (!wantsDropped) return withCounts(records, answers, separator);
  const { dropped } = separate(records, flagsOfCounts(answers), true);
  return { ...withCounts(records, answers, separator), dropped };
}
