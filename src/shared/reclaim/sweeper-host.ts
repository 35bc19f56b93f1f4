// Starts and stops a store's sweeper. Whichever thread first needs one takes the token word by compare-and-swap,
// and hosts the sweeper until that thread closes the store or dies. Then the next thread that needs one does.
import { isMainThread, Worker } from 'node:worker_threads';
import { distFile } from '../dist-file.js';
import * as L from '../layout.js';
import type { SharedMemory } from '../memory/shared-memory.js';
import type { Thread } from '../memory/thread.js';

/** A store that is closed sooner than this never pays for a thread. */
const START_DELAY_MS = 100;
const MAX_FAILURES = 3;

export interface SweeperData {
  readonly memory: WebAssembly.Memory;
  /** The sweeper serves while the token word holds this. */
  readonly token: number;
}

/** Clears the token if thread slot `id` hosts the sweeper, and tells that sweeper to leave. Its work stays wanted. */
export function dismissSweeper(memory: SharedMemory, id: number): void {
  const token = memory.load(L.SWEEPER);
  if ((token & L.ID_MASK) !== id) return;
  memory.store(L.SWEEPER, token - id);
  memory.store(L.SWEEP_WANTED, 1);
  memory.wake(L.SWEEP_WANTED);
  memory.wake(L.SWEEPER);
}

export class SweeperHost {
  #thread: Thread | undefined;
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;

  constructor(thread: Thread) {
    this.#thread = thread;
  }

  /** Sees to it that a sweeper runs. A worker cannot wait: a pool may block it between tasks, timers and all. */
  request(urgent: boolean): void {
    const thread = this.#thread;
    if (!thread || this.#failures >= MAX_FAILURES || thread.memory.load(L.SWEEPER) & L.ID_MASK) return;
    if (urgent || !isMainThread) {
      this.#start(thread);
      return;
    }
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.request(true);
    }, START_DELAY_MS).unref();
  }

  #start({ memory, id }: Thread): void {
    const vacant = memory.load(L.SWEEPER) & ~L.ID_MASK;
    const token = (vacant + L.ID_MASK + 1 + id) | 0;
    if (!memory.replace(L.SWEEPER, vacant, token)) return;
    const workerData: SweeperData = { memory: memory.wasm, token };
    try {
      // The program's own flags and preloads are no business of the sweeper's.
      const worker = new Worker(distFile('sweeper.cjs'), {
        workerData,
        execArgv: [],
        env: {},
        name: 'dedupstore sweeper',
      });
      worker.on('error', (error: Error) => this.#fail(error, 1));
      worker.on('exit', () => this.#restart());
      worker.unref();
    } catch (error) {
      dismissSweeper(memory, id);
      this.#fail(error as Error, MAX_FAILURES);
    }
  }

  #restart(): void {
    if (!this.#thread) return;
    dismissSweeper(this.#thread.memory, this.#thread.id);
    this.request(false);
  }

  #fail(error: Error, weight: number): void {
    this.#failures += weight;
    if (this.#failures < MAX_FAILURES) return;
    const effect = 'dedupstore has no background sweeper, so threads sweep as they allocate';
    process.emitWarning(`${effect}: ${error.message}`, { code: 'DEDUP_NO_SWEEPER' });
  }

  /** Lets go of the memory too, which the worker's listeners would otherwise keep. */
  close(): void {
    clearTimeout(this.#timer);
    this.#thread = undefined;
  }
}
