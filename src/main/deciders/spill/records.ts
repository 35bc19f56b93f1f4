// What the deciders that hold records back have the scanner do with them. Results are views of the thread's scanner.
import { type KeySlices, selectKeys } from '../../../shared/keys/slices.js';
import { hasDrop } from '../../../shared/records/prepare.js';
import { PENDING, RECORDS, SCRATCH_AT } from '../../../shared/records/scanner/abi.js';
import { threadScanner } from '../../../shared/records/scanner.js';
import type { Decided, Records } from '../../../shared/records/types.js';
import { separate } from '../../../shared/records/verdicts.js';
import type { Answers } from './tally.js';

/** From scanner/counts.ts. */
interface CountExports {
  reserveCounts(inputBytes: number): number;
  writeCounted(to: number, separator: number): number;
}

/** The keys whose flag is `wanted`. */
export function keysWhere(keys: KeySlices, flags: Uint8Array, wanted: 0 | 1): KeySlices {
  const isAll = !Buffer.from(flags.buffer, flags.byteOffset, flags.length).includes(1 - wanted);
  return isAll ? keys : selectKeys(keys, (key) => flags[key] === wanted);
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
  const isKept = new Uint8Array(answers.length);
  for (let key = 0; key < answers.length; key++) isKept[key] = Number(answers[key] !== 0);
  const { dropped } = separate(records, isKept, true);
  return { ...withCounts(records, answers, separator), dropped };
}
