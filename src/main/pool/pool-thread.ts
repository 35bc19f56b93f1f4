// One thread of a pool: a piscina of its own, which is given up when its worker dies.
//
// A piscina with several workers replaces them by itself. Its queue then waits for ever if the new ones die as they
// start, and each start opens the process's standard streams.
import type { TransferListItem, Worker } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { requireAtRunTime } from '../../shared/dist-file.js';
import type { Request, WorkerSetup } from '../../shared/messages/pool.js';
import type { WorkerOutput } from './worker-output.js';

/** A thread has its next chunk at hand, and need not wait for the main thread in between. */
export const CHUNKS_PER_THREAD = 2;

export interface SendOptions {
  transferList?: readonly TransferListItem[];
  signal?: AbortSignal;
}

export interface ThreadParts {
  readonly filename: string;
  readonly setup: WorkerSetup;
  readonly output: WorkerOutput;
  /** Called when the worker has loaded its modules and begins its first task. */
  onStarted(): void;
  /** Gets each new worker. Jest, for one, keeps the process's own `worker` event from us. */
  watch(worker: Worker): void;
}

export class PoolThread {
  readonly #piscina: Piscina;
  /** Resolves once the worker has gone and its last messages have come, with why it went. */
  readonly ended: Promise<unknown>;
  /** What it has been given. A user's task is always alone. */
  readonly requests = new Set<Request>();
  hasStarted = false;

  constructor({ filename, setup, output, onStarted, watch }: ThreadParts) {
    // Loaded here, so that a program that uses only the store does not pay for it.
    const piscina: typeof import('piscina') = output.divert(() => requireAtRunTime()('piscina'));
    // Unless atomics are disabled, an idle worker blocks in Atomics.wait, where its timers and finalizers do not run.
    const options = { minThreads: 1, maxThreads: 1, atomics: 'disabled', recordTiming: false } as const;
    const own = { filename, workerData: setup, concurrentTasksPerWorker: CHUNKS_PER_THREAD };
    this.#piscina = output.divert(() => new piscina.Piscina({ ...options, ...own }));
    // From here on, so that it replaces no worker.
    Object.assign(this.#piscina.options, { minThreads: 0, idleTimeout: Infinity });
    // Of a worker that fails between tasks. Nobody is waiting to be told.
    this.#piscina.on('error', () => {});
    this.#piscina.once('message', () => {
      this.hasStarted = true;
      onStarted();
    });
    const [worker] = this.#piscina.threads as Worker[];
    output.forward(worker);
    watch(worker);
    this.ended = new Promise((resolve) => {
      let cause: unknown;
      worker.on('error', (error) => {
        cause ??= error;
      });
      worker.on('exit', (code) => resolve(cause ?? new Error(`worker exited with code: ${code}`)));
    });
  }

  get isBusy(): boolean {
    return this.requests.size > 0;
  }

  get takesAnotherChunk(): boolean {
    if (!this.hasStarted || !this.isAlive || this.requests.size >= CHUNKS_PER_THREAD) return false;
    return [...this.requests].every(({ kind }) => kind === 'prepare');
  }

  get isAlive(): boolean {
    return this.#piscina.threads.length > 0;
  }

  run(request: Request, { transferList, signal }: SendOptions): Promise<unknown> {
    return this.#piscina.run(request, { transferList: transferList as never, signal });
  }

  async stop(): Promise<void> {
    await Promise.all([this.#piscina.destroy(), this.ended]);
  }
}
