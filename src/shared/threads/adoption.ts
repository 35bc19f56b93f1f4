// Clearing a thread slot whose thread has left or died, and hearing of workers' deaths.
import type { Worker } from 'node:worker_threads';
import * as L from '../layout.js';
import { guard, type Shield } from '../memory/shield.js';
import type { Thread } from '../memory/thread.js';
import { dismissSweeper } from '../reclaim/sweeper-host.js';
import { freeThreadSlot, seizeThreadSlots } from './thread-slots.js';

/** Gives up thread slot `id`, which this thread owns: its own, or one that it has seized. */
export function vacate(thread: Thread, id: number): void {
  thread.tick();
  thread.kernel.adopt(id);
  dismissSweeper(thread.memory, id);
  if (thread.memory.replace(L.PAUSED_BY, id, 0)) thread.memory.wake(L.PAUSED_BY);
  freeThreadSlot(thread.memory, id);
}

/** Only ever after the `exit` event, and never on a timeout: a thread that is merely slow still owns its thread slot. */
export function adoptThread(thread: Thread, deadThreadId: number): void {
  for (const id of seizeThreadSlots(thread.memory, deadThreadId)) vacate(thread, id);
}

export class DeathWatch {
  readonly #watched = new WeakSet<Worker>();
  readonly #onDeath: (threadId: number) => void;
  readonly #shieldsOf: () => Shield[];

  constructor(onDeath: (threadId: number) => void, shieldsOf: () => Shield[]) {
    this.#onDeath = onDeath;
    this.#shieldsOf = shieldsOf;
  }

  readonly watch = (worker: Worker): void => {
    // Read now, because it is -1 by the time of the event.
    const { threadId } = worker;
    if (threadId < 0 || this.#watched.has(worker)) return;
    this.#watched.add(worker);
    guard(worker, this.#shieldsOf);
    // First, so that the user's own listeners find the store put right.
    worker.prependOnceListener('exit', () => this.#onDeath(threadId));
  };

  /** Watches every worker that this thread starts from now on, a pool's too. */
  start(): void {
    process.on('worker', this.watch);
  }

  stop(): void {
    process.off('worker', this.watch);
  }
}
