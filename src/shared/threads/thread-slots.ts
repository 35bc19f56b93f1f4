// Who owns each thread record. A record is claimed by compare-and-swap on its owner word, by a thread for itself or
// by an adopter for a thread that has died.
import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';
import { DedupError } from '../errors.js';
import * as L from '../layout.js';
import type { SharedMemory } from '../memory/shared-memory.js';

const LINEAGE_KEY = 'dedupstore.lineage';
const ME = threadId + 1;

/** Only a worker's parent hears of its exit. When that parent dies too, its own parent finds the worker by these. */
const ancestors = ((getEnvironmentData(LINEAGE_KEY) as number[] | undefined) ?? []).filter((owner) => owner !== ME);
setEnvironmentData(LINEAGE_KEY, [ME, ...ancestors].slice(0, L.MAX_ANCESTORS));

export function tryClaimRecord(memory: SharedMemory, id: number): boolean {
  const record = memory.recordOf(id);
  if (memory.load(record + L.RECORD_OWNER) !== 0) return false;
  // Raised before the record's first pin, so that whoever reads the pins reads this one.
  for (let used = memory.load(L.RECORDS_USED); used < id; used = memory.load(L.RECORDS_USED)) {
    memory.replace(L.RECORDS_USED, used, id);
  }
  if (!memory.replace(record + L.RECORD_OWNER, 0, ME)) return false;
  for (const [index, owner] of ancestors.entries()) memory.store(record + L.RECORD_ANCESTORS + index * 4, owner);
  return true;
}

export function claimRecord(memory: SharedMemory): number {
  for (let id = L.SWEEPER_ID + 1; id <= L.RECORD_COUNT; id++) if (tryClaimRecord(memory, id)) return id;
  throw new DedupError('ERR_DEDUP_TOO_MANY_THREADS', `at most ${L.MAX_THREADS} threads can be attached to a store`);
}

/** The ancestors go first, so that a record never names any but its owner's. */
export function freeRecord(memory: SharedMemory, id: number): void {
  const record = memory.recordOf(id);
  for (let index = 0; index < L.MAX_ANCESTORS; index++) memory.store(record + L.RECORD_ANCESTORS + index * 4, 0);
  memory.store(record + L.RECORD_OWNER, 0);
}

/** Takes over the records of a thread that has exited, and of the threads that it started. Returns their ids. */
export function seizeRecords(memory: SharedMemory, deadThreadId: number): number[] {
  const seized: number[] = [];
  for (const [index, record] of memory.records().entries()) {
    const owner = memory.load(record + L.RECORD_OWNER);
    let isDead = owner === deadThreadId + 1;
    for (let at = 0; at < L.MAX_ANCESTORS; at++) {
      isDead ||= memory.load(record + L.RECORD_ANCESTORS + at * 4) === deadThreadId + 1;
    }
    if (!isDead || !memory.replace(record + L.RECORD_OWNER, owner, ME)) continue;
    // The record now dies with this thread, and must not be seized for the old owner's ancestors meanwhile.
    for (let at = 0; at < L.MAX_ANCESTORS; at++) memory.store(record + L.RECORD_ANCESTORS + at * 4, ancestors[at] ?? 0);
    seized.push(index + 1);
  }
  return seized;
}

export function countUserThreads(memory: SharedMemory): number {
  const records = memory.records().slice(L.SWEEPER_ID);
  return records.filter((record) => memory.load(record + L.RECORD_OWNER) !== 0).length;
}
