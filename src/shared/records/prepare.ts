// Prepares a chunk: scans it, takes its keys to the store, and copies what is still needed into a batch.

import { isFullError } from '../errors.js';
import { TALLIED } from '../layout.js';
import type { RawStore } from '../store/raw-store.js';
import { select } from '../store/tickets.js';
import { type Scan, scanChunk } from './scan-chunk.js';
import * as abi from './scanner/abi.js';
import { type Scanner, threadScanner } from './scanner.js';
import type { Batch, Prepared, PrepareTask, ScanTotals, Sighting } from './types.js';

const NO_BYTES = new Uint8Array(0);
const NO_WORDS = new Uint32Array(0);
/** Batches vary in size, and this much rounding lets most of them fit a used buffer. */
const BUFFER_STEP_BYTES = 256 << 10;

export function noScanTotals(): ScanTotals {
  return {
    bytes: 0,
    lines: 0,
    records: 0,
    keyless: 0,
    malformed: 0,
    filler: 0,
    emptyKeys: 0,
    undecidedEmptyKeys: 0,
    written: 0,
  };
}

function totalsOf(scanner: Scanner, scan: Scan, task: PrepareTask): ScanTotals {
  const records = scanner.get(abi.RECORDS);
  return {
    bytes: scan.next - scan.first,
    lines: task.dialect.syntax === 'delimited' ? scanner.countLines(scan.first, scan.next) : records,
    records,
    keyless: scanner.get(abi.KEYLESS),
    malformed: scanner.get(abi.MALFORMED),
    filler: scanner.get(abi.FILLER),
    emptyKeys: scanner.get(abi.EMPTY_KEYS),
    undecidedEmptyKeys: 0,
    written: 0,
  };
}

function sightingsOf(scanner: Scanner, scan: Scan): Sighting[] {
  const sightings = [];
  for (let sign = 0; sign < abi.SIGNS; sign++) {
    const rows = scanner.get(abi.SIGN_WORDS + 2 * sign);
    const start = scanner.get(abi.SIGN_WORDS + 2 * sign + 1) - scanner.get(abi.INPUT_AT);
    if (rows > 0) sightings.push({ sign, rows, linesBefore: scanner.countLines(scan.first, start) });
  }
  return sightings;
}

function countUndroppedEmptyKeys({ emptyRecords, verdicts }: Scanner): number {
  let count = 0;
  for (let i = 0; i < emptyRecords.length; i++) count += Number(verdicts[emptyRecords[i]] !== abi.DROP);
  return count;
}

/** A record that is kept without a key gets the handle 0, so that handles stay in step with records. */
function handlesByRecord(handles: Uint32Array, verdicts: Uint8Array): Uint32Array {
  if (!verdicts.includes(abi.KEEP)) return handles;
  let key = 0;
  const listed = verdicts.filter((verdict) => verdict !== abi.DROP);
  return Uint32Array.from(listed, (verdict) => (verdict === abi.PENDING ? handles[key++] : 0));
}

let tallyWords = NO_WORDS;

function tally(scanner: Scanner, raw: RawStore): Partial<Batch> {
  const { length } = scanner.words;
  if (tallyWords.length < length) tallyWords = new Uint32Array(length * 2);
  const tallies = raw.tally(scanner.keys, tallyWords.subarray(0, length));
  scanner.words.set(tallies.words);
  scanner.wasm.dropUnticketed();
  const homes = tallies.homes.filter((_, key) => tallies.words[key] < TALLIED);
  return { words: scanner.words, homes, tallies };
}

/** Returns views of what the step leaves for each pending record. */
function runStep(scanner: Scanner, raw: RawStore, task: PrepareTask): Partial<Batch> {
  switch (task.step) {
    case 'add':
      raw.add(scanner.keys, scanner.answers);
      scanner.wasm.applyAnswers();
      return {};
    case 'stage': {
      const tickets = raw.stage(scanner.keys, scanner.words);
      const homes = select(tickets.homes, tickets.words);
      scanner.wasm.dropUnticketed();
      return { words: scanner.words, homes };
    }
    case 'tally':
      return tally(scanner, raw);
    case 'intern':
      raw.intern(scanner.keys, scanner.words);
      return { words: handlesByRecord(scanner.words, scanner.verdicts) };
    case 'export':
      return scanner.packKeys();
    case 'partition':
      raw.has(scanner.keys, scanner.answers);
      scanner.wasm.dropFound();
      return scanner.partition(task.secret as Uint8Array);
  }
}

export function viewRecords(scanner: Scanner, scan: Scan, task: PrepareTask): Partial<Batch> {
  if (task.step === 'intern') return {};
  if (!task.keepsDropped && hasDrop(scanner.verdicts)) {
    return { bytes: scanner.packSurvivors(scan.first), ends: scanner.ends, verdicts: scanner.verdicts };
  }
  if (scan.first > 0) scanner.wasm.rebaseEnds(scan.first);
  return { bytes: scanner.input(scan.next).subarray(scan.first), ends: scanner.ends, verdicts: scanner.verdicts };
}

/** `Buffer#includes` is a memchr, and the typed array's own is a loop. */
export function hasVerdict(verdicts: Uint8Array, verdict: number): boolean {
  return Buffer.from(verdicts.buffer, verdicts.byteOffset, verdicts.length).includes(verdict);
}

export const hasDrop = (verdicts: Uint8Array): boolean => hasVerdict(verdicts, abi.DROP);

export function copyOut({ tallies, ...views }: Partial<Batch>, spare: ArrayBuffer | undefined): Batch {
  const sizeBytes = [...Object.values(views), ...Object.values(tallies ?? {})].reduce(
    (sum, view) => sum + view.byteLength,
    0,
  );
  const isRoomy = spare !== undefined && spare.byteLength >= sizeBytes;
  const buffer = isRoomy ? spare : new ArrayBuffer(Math.ceil(sizeBytes / BUFFER_STEP_BYTES) * BUFFER_STEP_BYTES);
  let at = 0;
  const place = <T extends Uint8Array | Uint32Array>(copy: T, view: T): T => {
    copy.set(view);
    at += view.byteLength;
    return copy;
  };
  const words = (view: Uint32Array = NO_WORDS): Uint32Array =>
    place<Uint32Array>(new Uint32Array(buffer, at, view.length), view);
  const bytes = (view: Uint8Array = NO_BYTES): Uint8Array =>
    place<Uint8Array>(new Uint8Array(buffer, at, view.length), view);
  // Words come first, to stay aligned.
  const tallied = words(tallies?.words);
  return {
    words: words(views.words),
    ends: words(views.ends),
    bytes: bytes(views.bytes),
    verdicts: bytes(views.verdicts),
    keys: bytes(views.keys),
    routes: bytes(views.routes),
    homes: bytes(views.homes),
    tallies: tallies && { words: tallied, homes: bytes(tallies.homes) },
  };
}

/** A chunk whose records are in the thread's scanner, and whose keys have been through the step. */
export interface Staged {
  readonly prepared: Prepared;
  readonly scan: Scan;
  readonly pending: Partial<Batch>;
}

/** There is no `scan` if no record was found, or if the store was full. */
export function stageChunk(raw: RawStore, task: PrepareTask): Staged | { prepared: Prepared; scan?: undefined } {
  const scanner = threadScanner();
  const { chunk } = task;
  const scan = scanChunk(scanner, chunk, task.dialect);
  if (!scan) return { prepared: { chunk, firstByte: -1, totals: noScanTotals() } };
  const totals = totalsOf(scanner, scan, task);
  const found = { chunk, firstByte: scan.firstByte, totals, sightings: sightingsOf(scanner, scan), fault: scan.fault };
  try {
    const pending = runStep(scanner, raw, task);
    totals.undecidedEmptyKeys = countUndroppedEmptyKeys(scanner);
    return { prepared: found, scan, pending };
  } catch (error) {
    if (isFullError(error)) return { prepared: { ...found, full: error.message } };
    throw error;
  }
}

export function prepare(raw: RawStore, task: PrepareTask): Prepared {
  const staged = stageChunk(raw, task);
  if (!staged.scan) return staged.prepared;
  const views = { ...staged.pending, ...viewRecords(threadScanner(), staged.scan, task) };
  return { ...staged.prepared, batch: copyOut(views, task.spare) };
}
