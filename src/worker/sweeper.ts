// The background sweeper's thread. For each store that it is sent, it sleeps until there is garbage or a deadline, lets
// more garbage gather, sweeps one cycle, and returns spare pages to the OS. Nothing waits for it, so it may die at any
// moment.
import { type MessagePort, parentPort } from 'node:worker_threads';
import * as L from '../shared/layout.js';
import { clock } from '../shared/memory/clock.js';
import { SharedMemory } from '../shared/memory/shared-memory.js';
import { Thread } from '../shared/memory/thread.js';
import { Cycle, cycleIsDue } from '../shared/reclaim/pacer.js';
import { recount } from '../shared/reclaim/recount.js';
import { discardHeap, requestHugePages, SMALL_HEAP_BYTES, scavenge } from '../shared/reclaim/scavenger.js';
import type { SweeperTask } from '../shared/reclaim/sweeper-host.js';
import { vacate } from '../shared/threads/adoption.js';
import { tryClaimThreadSlot } from '../shared/threads/thread-slots.js';

/** How long a little garbage waits for more. */
const GATHER_MS = 100;
/** A little garbage gets at most this share of a core. */
const IDLE_DUTY = 1 / 20;
const POLL_MS = 5;
/** How long one store is swept before the others get a turn. */
const TURN_MS = 5;

class Sweeper {
  readonly #memory: SharedMemory;
  readonly #token: number;
  #turnEndsAt = 0;

  constructor({ memory, token }: SweeperTask) {
    this.#memory = new SharedMemory(memory);
    this.#token = token;
  }

  async run(): Promise<void> {
    const memory = this.#memory;
    // The sweeper before this one may still be leaving.
    while (!tryClaimThreadSlot(memory, L.SWEEPER_ID)) {
      await memory.waitAsync(L.SWEEPER, this.#token, GATHER_MS);
      if (!this.#isCurrent()) return;
    }
    const thread = new Thread(memory, L.SWEEPER_ID);
    await this.#serve(thread);
    // Whatever this one had yet to do falls to the next.
    memory.store(L.SWEEP_WANTED, 1);
    vacate(thread, L.SWEEPER_ID);
    if (memory.load(L.ABANDONED) !== 0) discardHeap(thread);
  }

  #isCurrent(): boolean {
    return this.#memory.load(L.SWEEPER) === this.#token;
  }

  async #serve(thread: Thread): Promise<void> {
    for (let cycleMs = 0; this.#isCurrent(); ) {
      await this.#gatherGarbage(thread, Math.max(GATHER_MS, cycleMs / IDLE_DUTY));
      const start = clock.nowMs();
      const sleepMs = await this.#sweep(thread);
      cycleMs = Math.min(clock.nowMs() - start, GATHER_MS);
      if (this.#isCurrent()) await this.#memory.waitAsync(L.SWEEP_WANTED, 0, sleepMs);
    }
  }

  async #gatherGarbage(thread: Thread, forMs: number): Promise<void> {
    const until = clock.nowMs() + forMs;
    do {
      if (thread.extentBytes() >= SMALL_HEAP_BYTES) requestHugePages(thread);
      // Evicted keys are no garbage before their sweep, so the sign of them is the cycle that a thread has begun.
      if (cycleIsDue(thread) || (thread.evicts && this.#memory.load(L.CYCLE_STEPS) !== 0)) return;
      await this.#memory.waitAsync(L.SWEEPER, this.#token, POLL_MS);
    } while (clock.nowMs() < until && this.#isCurrent());
  }

  /** Returns how long to sleep if no garbage turns up. */
  async #sweep(thread: Thread): Promise<number> {
    if (!(await this.#mayGoOn())) return 0;
    this.#memory.store(L.SWEEP_WANTED, 0);
    // This cycle does all that the allocating threads had left of theirs.
    this.#memory.store(L.CYCLE_STEPS, 0);
    const cycle = new Cycle(thread, false);
    while ((await this.#mayGoOn()) && cycle.step());
    if (await this.#mayGoOn()) recount(thread);
    // Pages freed under heavy churn are about to be used again.
    if (!cycleIsDue(thread)) for (const _ of scavenge(thread, false)) if (!(await this.#mayGoOn())) break;
    return cycle.deferred ? 0 : cycle.soonestMs;
  }

  /** Lets the other stores have their turn, and holds still while a thread verifies this one. */
  async #mayGoOn(): Promise<boolean> {
    const memory = this.#memory;
    if (clock.nowMs() >= this.#turnEndsAt) {
      await new Promise(setImmediate);
      this.#turnEndsAt = clock.nowMs() + TURN_MS;
    }
    for (let id = memory.load(L.PAUSED_BY); id !== 0 && this.#isCurrent(); id = memory.load(L.PAUSED_BY)) {
      await memory.waitAsync(L.PAUSED_BY, id, GATHER_MS);
    }
    return this.#isCurrent();
  }
}

// The port keeps the thread alive, which a pending `Atomics.waitAsync` does not. Deno's has no `close`.
const port = parentPort as MessagePort;
const runs: Promise<void>[] = [];
port.on('message', (task: SweeperTask | undefined) => {
  if (task) runs.push(new Sweeper(task).run());
  else Promise.all(runs).then(() => port.unref());
});
