// The background sweeper's thread. It sleeps until there is garbage or a deadline, lets more garbage gather,
// sweeps one cycle, and returns spare pages to the OS. Nothing waits for it, so it may die at any moment.
import { workerData } from 'node:worker_threads';
import * as L from '../shared/layout.js';
import { SharedMemory } from '../shared/memory/shared-memory.js';
import { Thread } from '../shared/memory/thread.js';
import { Cycle, cycleIsDue } from '../shared/reclaim/pacer.js';
import { recount } from '../shared/reclaim/recount.js';
import { discardHeap, requestHugePages, SMALL_HEAP_BYTES, scavenge } from '../shared/reclaim/scavenger.js';
import type { SweeperData } from '../shared/reclaim/sweeper-host.js';
import { vacate } from '../shared/threads/adoption.js';
import { tryClaimThreadSlot } from '../shared/threads/thread-slots.js';

/** How long a little garbage waits for more. */
const GATHER_MS = 100;
/** A little garbage gets at most this share of a core. */
const IDLE_DUTY = 1 / 20;
const POLL_MS = 5;

const { memory: wasm, token } = workerData as SweeperData;
const memory = new SharedMemory(wasm);

function isCurrent(): boolean {
  return memory.load(L.SWEEPER) === token;
}

/** Holds still while a thread verifies the store. */
function mayGoOn(): boolean {
  for (let id = memory.load(L.PAUSED_BY); id !== 0 && isCurrent(); id = memory.load(L.PAUSED_BY)) {
    memory.wait(L.PAUSED_BY, id, GATHER_MS);
  }
  return isCurrent();
}

function gatherGarbage(thread: Thread, forMs: number): void {
  const until = performance.now() + forMs;
  do {
    if (thread.extentBytes() >= SMALL_HEAP_BYTES) requestHugePages(thread);
    if (cycleIsDue(thread)) return;
    memory.wait(L.SWEEPER, token, POLL_MS);
  } while (performance.now() < until && isCurrent());
}

/** Returns how long to sleep if no garbage turns up. */
function sweep(thread: Thread): number {
  memory.store(L.SWEEP_WANTED, 0);
  // This cycle does all that the allocating threads had left of theirs.
  memory.store(L.CYCLE_STEPS, 0);
  const cycle = new Cycle(thread, false);
  while (mayGoOn() && cycle.step());
  if (mayGoOn()) recount(thread);
  // Pages freed under heavy churn are about to be used again.
  if (!cycleIsDue(thread)) for (const _ of scavenge(thread, false)) if (!mayGoOn()) break;
  return cycle.deferred ? 0 : cycle.soonestMs;
}

function serve(thread: Thread): void {
  let cycleMs = 0;
  while (isCurrent()) {
    gatherGarbage(thread, Math.max(GATHER_MS, cycleMs / IDLE_DUTY));
    if (!mayGoOn()) return;
    const start = performance.now();
    const sleepMs = sweep(thread);
    cycleMs = Math.min(performance.now() - start, GATHER_MS);
    if (isCurrent()) memory.wait(L.SWEEP_WANTED, 0, sleepMs);
  }
}

/** The sweeper before this one may still be leaving. */
function claimSweeperSlot(): Thread | undefined {
  while (isCurrent()) {
    if (tryClaimThreadSlot(memory, L.SWEEPER_ID)) return new Thread(memory, L.SWEEPER_ID);
    memory.wait(L.SWEEPER, token, GATHER_MS);
  }
  return undefined;
}

const sweeper = claimSweeperSlot();
if (sweeper) {
  serve(sweeper);
  // Whatever this one had yet to do falls to the next.
  memory.store(L.SWEEP_WANTED, 1);
  vacate(sweeper, L.SWEEPER_ID);
  if (memory.load(L.ABANDONED) !== 0) discardHeap(sweeper);
}
