// Who owns each thread slot. A thread slot is claimed by compare-and-swap on its owner word, by a thread for itself or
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

export function tryClaimThreadSlot(memory: SharedMemory, id: number): boolean {
  const threadSlot = memory.threadSlotOf(id);
  if (memory.load(threadSlot + L.THREAD_OWNER) !== 0) return false;
  // Raised before the thread slot's first pin, so that whoever reads the pins reads this one.
  for (let used = memory.load(L.THREAD_SLOTS_USED); used < id; used = memory.load(L.THREAD_SLOTS_USED)) {
    memory.replace(L.THREAD_SLOTS_USED, used, id);
  }
  if (!memory.replace(threadSlot + L.THREAD_OWNER, 0, ME)) return false;
  for (const [index, owner] of ancestors.entries()) memory.store(threadSlot + L.THREAD_ANCESTORS + index * 4, owner);
  return true;
}

export function claimThreadSlot(memory: SharedMemory): number {
  for (let id = L.SWEEPER_ID + 1; id <= L.THREAD_SLOT_COUNT; id++) if (tryClaimThreadSlot(memory, id)) return id;
  throw new DedupError('ERR_DEDUP_TOO_MANY_THREADS', `at most ${L.MAX_THREADS} threads can be attached to a store`);
}

/** The ancestors go first, so that a thread slot never names any but its owner's. */
export function freeThreadSlot(memory: SharedMemory, id: number): void {
  const threadSlot = memory.threadSlotOf(id);
  for (let index = 0; index < L.MAX_ANCESTORS; index++) memory.store(threadSlot + L.THREAD_ANCESTORS + index * 4, 0);
  memory.store(threadSlot + L.THREAD_OWNER, 0);
}

/** Takes over the thread slots of a thread that has exited, and of the threads that it started. Returns their ids. */
export function seizeThreadSlots(memory: SharedMemory, deadThreadId: number): number[] {
  const seized: number[] = [];
  for (const [index, threadSlot] of memory.threadSlots().entries()) {
    const owner = memory.load(threadSlot + L.THREAD_OWNER);
    let isDead = owner === deadThreadId + 1;
    for (let at = 0; at < L.MAX_ANCESTORS; at++) {
      isDead ||= memory.load(threadSlot + L.THREAD_ANCESTORS + at * 4) === deadThreadId + 1;
    }
    if (!isDead || !memory.replace(threadSlot + L.THREAD_OWNER, owner, ME)) continue;
    // The thread slot now dies with this thread, and must not be seized for the old owner's ancestors meanwhile.
    for (let at = 0; at < L.MAX_ANCESTORS; at++)
      memory.store(threadSlot + L.THREAD_ANCESTORS + at * 4, ancestors[at] ?? 0);
    seized.push(index + 1);
  }
  return seized;
}

export function countUserThreads(memory: SharedMemory): number {
  const threadSlots = memory.threadSlots().slice(L.SWEEPER_ID);
  return threadSlots.filter((threadSlot) => memory.load(threadSlot + L.THREAD_OWNER) !== 0).length;
}
