// When and how much to sweep. The kernel sweeps a step at a time; this decides for the sweeper, for threads that
// allocate, and for a store that is full. No thread depends on another to sweep for it.
import * as L from '../layout.js';
import type { Thread } from '../memory/thread.js';
import { evictAhead } from './eviction.js';

/** A cycle is due when garbage reaches this share of the heap. Each cycle may read every span that holds any. */
const GARBAGE_SHARE = 1 / 6;
const MIN_GOAL_BYTES = 2 << 20;
/** An allocating thread reclaims twice what it takes, so a cycle ends before the heap has grown by its goal. */
const ASSIST_RATIO = 2;
/** Keeps one assist to about a millisecond. */
const MAX_ASSIST_BYTES = 1 << 19;
const NO_DEADLINE = 2 ** 31 - 1;

function garbageKib(thread: Thread): number {
  return (thread.kernel.total(L.COUNT_GARBAGE_BYTES) / 1024) | 0;
}

/** Whether there is enough new garbage for a cycle, given the heap's size and the room left. */
export function cycleIsDue(thread: Thread): boolean {
  const garbageBytes = ((garbageKib(thread) - thread.memory.load(L.CYCLE_GARBAGE_KIB)) | 0) * 1024;
  const leastBytes = Math.min(MIN_GOAL_BYTES, thread.capacityBytes() / 64);
  if (garbageBytes < leastBytes) return false;
  const heapBytes = thread.heapBytes();
  const roomBytes = thread.capacityBytes() - heapBytes;
  return garbageBytes >= Math.min(Math.max(MIN_GOAL_BYTES, heapBytes * GARBAGE_SHARE), roomBytes / 2);
}

/** Ends all leases, and returns the number of steps in a cycle. */
function beginCycle({ memory, kernel }: Thread, garbage: number): number {
  memory.store(L.CYCLE_GARBAGE_KIB, garbage);
  memory.store(L.SEARCH_HINT, memory.load(L.FIRST_PAGE));
  kernel.advanceSweepGeneration();
  return memory.load(L.SEGMENT_COUNT) + Math.ceil((memory.load(L.FRONTIER) - memory.load(L.FIRST_PAGE)) / L.STEP_PAGES);
}

/** Begins a cycle whose steps are shared among the threads that allocate. */
export function beginSharedCycle(thread: Thread): void {
  thread.memory.store(L.CYCLE_STEPS, beginCycle(thread, garbageKib(thread)));
}

/** Does one piece of the shared cycle. Returns false if none is left. */
function stepSharedCycle({ memory, kernel }: Thread): boolean {
  const left = memory.load(L.CYCLE_STEPS);
  if (left === 0) return false;
  if (kernel.sweepWork() || !memory.replace(L.CYCLE_STEPS, left, left - 1)) return true;
  kernel.sweepStep(left - 1, false);
  if (left === 1) memory.add(L.SWEEPS, 1);
  return true;
}

/** Makes a thread pay for what it has allocated, before it allocates more. */
export function assist(thread: Thread, allocatedBytes: number): void {
  if (thread.memory.load(L.CYCLE_STEPS) === 0) {
    const hasEvicted = thread.evicts && evictAhead(thread);
    if (!hasEvicted && !cycleIsDue(thread)) return;
    beginSharedCycle(thread);
    if (hasEvicted) thread.kernel.wantSweep();
  }
  const budgetBytes = Math.min(allocatedBytes * ASSIST_RATIO, MAX_ASSIST_BYTES);
  thread.swapField(L.THREAD_EFFORT_BYTES, 0);
  while (thread.field(L.THREAD_EFFORT_BYTES) < budgetBytes && stepSharedCycle(thread)) {
    if (thread.field(L.THREAD_WAITING_COUNT) >= L.WAITING_CAPACITY / 2) thread.kernel.sweepWaiting();
  }
}

/** A whole cycle that one thread does by itself, so that it knows what was left undone. */
export class Cycle {
  /** Some page had to wait for another thread. Another cycle will get further. */
  deferred = false;
  /** Until the soonest deadline of any entry. */
  soonestMs: number = Number.POSITIVE_INFINITY;
  readonly #thread: Thread;
  readonly #pressed: boolean;
  #stepsLeft: number;
  /** Bounds the draining of work buffers, which other threads may refill. */
  #workLeft: number;

  constructor(thread: Thread, pressed: boolean) {
    this.#thread = thread;
    this.#pressed = pressed;
    this.#stepsLeft = beginCycle(thread, garbageKib(thread));
    this.#workLeft = thread.memory.load(L.FRONTIER);
  }

  /** Returns false once the cycle is over. */
  step(): boolean {
    const thread = this.#thread;
    thread.tick();
    if (this.#workLeft > 0) {
      this.#workLeft = thread.kernel.sweepWork() ? this.#workLeft - 1 : 0;
      thread.kernel.sweepWaiting();
      return true;
    }
    thread.swapField(L.THREAD_DEFERRED, 0);
    thread.swapField(L.THREAD_SOONEST, NO_DEADLINE);
    thread.kernel.sweepStep(--this.#stepsLeft, this.#pressed);
    thread.kernel.sweepWaiting();
    this.deferred ||= thread.field(L.THREAD_DEFERRED) > 0;
    const ticks = thread.field(L.THREAD_SOONEST);
    if (ticks !== NO_DEADLINE) this.soonestMs = Math.min(this.soonestMs, ticks * thread.tickMs);
    if (this.#stepsLeft > 0) return true;
    thread.memory.add(L.SWEEPS, 1);
    return false;
  }
}
