// Prints records that were held back until their keys' counts were known. Any thread can do that, batch by batch.
// Results are views of the thread's scanner or of the records, good until the next call.
import type { RawStore } from '../store/raw-store.js';
import type { Tickets } from '../store/tickets.js';
import { copyOut } from './prepare.js';
import { RECORDS, SCRATCH_AT } from './scanner/abi.js';
import { threadScanner } from './scanner.js';
import type { Batch, Decided, Records } from './types.js';
import { separate } from './verdicts.js';

export type Keep = 'first' | 'last' | 'unique' | 'repeated';

export interface Rule {
  readonly keep: Keep;
  /** Each record is printed after its key's count. */
  readonly isCounted: boolean;
}

/** For each pending record: 0 to drop it, and else 1, or its count if the rule prints counts. */
export type Answers = Uint8Array | Float64Array;

/** How tickets become answers. `hasZeros` says that some may be 0, for a record that is not to be printed. */
export interface Counting extends Rule {
  readonly hasZeros: boolean;
}

export interface Printing {
  /** Follows a count. */
  readonly separator: number;
  readonly wantsDropped: boolean;
}

export interface ReplayTask {
  /** Records, with a committed ticket for each that is pending. */
  readonly held: Batch;
  readonly counting: Counting;
  readonly printing: Printing;
}

/** From scanner/counts.ts. */
interface CountExports {
  reserveCounts(inputBytes: number): number;
  writeCounted(to: number, separator: number): number;
}

function zeroUnwanted(counts: Float64Array, words: Uint32Array, keep: Keep): void {
  const least = keep === 'repeated' ? 2 : 0;
  const most = keep === 'unique' ? 1 : Number.POSITIVE_INFINITY;
  for (let key = 0; key < words.length; key++) {
    counts[key] *= +(words[key] !== 0) & +(counts[key] >= least) & +(counts[key] <= most);
  }
}

/** One loop for each type of array, which V8 needs to compile it well. */
function flagsOf(words: Uint32Array): Uint8Array {
  const flags = new Uint8Array(words.length);
  for (let key = 0; key < flags.length; key++) flags[key] = +(words[key] !== 0);
  return flags;
}

function flagsOfCounts(counts: Float64Array): Uint8Array {
  const flags = new Uint8Array(counts.length);
  for (let key = 0; key < flags.length; key++) flags[key] = +(counts[key] !== 0);
  return flags;
}

let countsRoom = new Float64Array(0);

/** While the store has the keys. */
export function answersOf(raw: RawStore, tickets: Tickets, { keep, isCounted, hasZeros }: Counting): Answers {
  const { words } = tickets;
  if (!isCounted && keep === 'last') return flagsOf(words);
  if (countsRoom.length < words.length) countsRoom = new Float64Array(2 * words.length);
  const counts = countsRoom.subarray(0, words.length);
  raw.readCounts(tickets, counts);
  if (keep !== 'first' || hasZeros) zeroUnwanted(counts, words, keep);
  return isCounted ? counts : flagsOfCounts(counts);
}

function withCounts(records: Records, counts: Float64Array, separator: number): Decided {
  const scanner = threadScanner();
  const wasm = scanner.wasm as unknown as CountExports;
  scanner.load(records, counts.length);
  const to = wasm.reserveCounts(records.bytes.length);
  new Float64Array(scanner.wasm.memory.buffer, scanner.get(SCRATCH_AT), counts.length).set(counts);
  return { kept: scanner.bytesAt(to, wasm.writeCounted(to, separator)), keptRecords: scanner.get(RECORDS) };
}

/** Gives the pending records their answers. */
export function decide(records: Records, answers: Answers, { separator, wantsDropped }: Printing): Decided {
  if (answers instanceof Uint8Array) return separate(records, answers, wantsDropped);
  if (!wantsDropped) return withCounts(records, answers, separator);
  const { dropped } = separate(records, flagsOfCounts(answers), true);
  return { ...withCounts(records, answers, separator), dropped };
}

/** Into one buffer, which is `spare` if that is large enough. */
export function copyDecided({ kept, keptRecords, dropped }: Decided, spare: ArrayBuffer | undefined): Decided {
  const { bytes, keys } = copyOut(dropped ? { bytes: kept, keys: dropped } : { bytes: kept }, spare);
  return { kept: bytes, keptRecords, dropped: dropped && keys };
}

/** The result takes the place of the held records. */
export function replay(raw: RawStore, { held, counting, printing }: ReplayTask): Decided {
  return copyDecided(decide(held, answersOf(raw, held, counting), printing), held.bytes.buffer as ArrayBuffer);
}
