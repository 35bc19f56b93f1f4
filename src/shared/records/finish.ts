// Takes the next chunk of a file as far as the gates allow: staged, committed, packed and written, all on this thread.
import { writeSync } from 'node:fs';
import { CONTESTED } from '../operations.js';
import type { RawStore } from '../store/raw-store.js';
import { gather, scatter } from '../store/split.js';
import { NO_HOMES, type Tickets } from '../store/tickets.js';
import { COMMITTED, Gates, STAGED, WRITTEN } from './gates.js';
import { copyOut, prepare, type Staged, stageChunk, viewRecords } from './prepare.js';
import { threadScanner } from './scanner.js';
import type { Batch, FileRange, FinishTask, Prepared, PrepareTask, Task } from './types.js';

const NO_TICKETS: Tickets = { words: new Uint32Array(0), homes: NO_HOMES };

/** A chunk whose start is known needs no guess, and one whose turn has come no tickets. */
function taskFor({ chunk: first, ...task }: FinishTask, gates: Gates, index: number): PrepareTask {
  const chunkBytes = first.end - first.start;
  const start = first.start + index * chunkBytes;
  const range: FileRange = { ...first, start, end: Math.min(start + chunkBytes, first.fileBytes), isExact: false };
  if (!gates.awaits(STAGED, index) || gates.nextByte >= range.end) return { ...task, chunk: range };
  const chunk = { ...range, start: gates.nextByte, isExact: true };
  return { ...task, chunk, step: gates.awaits(COMMITTED, index) ? 'add' : 'stage' };
}

function commitInTurn(raw: RawStore, tickets: Tickets, indexes: Uint32Array, answers: Uint8Array): void {
  const fresh = new Uint8Array(indexes.length);
  raw.commit(tickets, fresh);
  scatter(fresh, indexes, answers);
}

/**
 * Every earlier chunk is staged, so a key that has no other ticket occurs here first, and needs no turn.
 * Returns the tickets that are left, if the turn did not come.
 */
function commit(raw: RawStore, tickets: Tickets, gates: Gates, index: number): Tickets | undefined {
  const scanner = threadScanner();
  const answers = scanner.answers.subarray(0, tickets.words.length);
  raw.commitAlone(tickets, answers);
  const indexes = scanner.indexesOfAnswer(CONTESTED);
  const homes = tickets.homes.length > 0 ? gather(tickets.homes, indexes) : NO_HOMES;
  const contested = { words: gather(tickets.words, indexes), homes };
  const hasTurn = gates.reach(COMMITTED, index);
  if (hasTurn) {
    commitInTurn(raw, contested, indexes, answers);
    gates.pass(COMMITTED, index);
  } else {
    gates.giveUp(COMMITTED, index);
  }
  if (answers.length > 0) scanner.wasm.applyAnswers();
  return hasTurn ? undefined : contested;
}

/** Returns what it could not write. The main thread tries that again, and words the error. */
function writeInTurn(fd: number, bytes: Uint8Array): Uint8Array {
  let rest = bytes;
  try {
    while (rest.length > 0) rest = rest.subarray(writeSync(fd, rest));
  } catch {}
  return rest;
}

/** Returns what the main thread has yet to do. */
function finishStaged(raw: RawStore, task: FinishTask, staged: Staged, gates: Gates, index: number): Partial<Batch> {
  const { prepared, scan, pending } = staged;
  const { totals } = prepared;
  const records = (): Partial<Batch> => viewRecords(threadScanner(), scan, task);
  if (prepared.fault || !gates.reach(STAGED, index) || prepared.firstByte !== gates.nextByte) {
    gates.giveUp(STAGED, index);
    return { ...pending, ...records() };
  }
  gates.nextByte += totals.bytes;
  gates.pass(STAGED, index);
  const left = commit(raw, { ...NO_TICKETS, ...pending }, gates, index);
  const batch = { ...left, ...records() };
  if (left || task.output === undefined) return batch;
  // Kept records with an empty key are counted in what the main thread writes.
  if (totals.undecidedEmptyKeys === 0 && gates.reach(WRITTEN, index)) {
    batch.bytes = writeInTurn(task.output, batch.bytes as Uint8Array);
    if (batch.bytes.length === 0) {
      gates.pass(WRITTEN, index);
      totals.written = (batch.ends as Uint32Array).length;
      return {};
    }
  }
  gates.giveUp(WRITTEN, index);
  return batch;
}

/** Returns nothing if other threads have taken every chunk on offer. */
function finishNext(raw: RawStore, task: FinishTask): Prepared | undefined {
  const gates = new Gates(task.gates);
  const index = gates.claim();
  if (index === undefined) return undefined;
  const staged = stageChunk(raw, taskFor(task, gates, index));
  if (!staged.scan) {
    gates.giveUp(STAGED, index);
    return { ...staged.prepared, index };
  }
  return { ...staged.prepared, index, batch: copyOut(finishStaged(raw, task, staged, gates, index), task.spare) };
}

export function runTask(raw: RawStore, task: Task): Prepared | undefined {
  return task.gates ? finishNext(raw, task as FinishTask) : prepare(raw, task);
}
