// A pool's threads as the pool and its jobs see them, with piscina's failures turned into ours.
import { fileURLToPath } from 'node:url';
import { distFile } from '../../shared/dist-file.js';
import { DedupError } from '../../shared/errors.js';
import { buffersOf, isThrown, type Requests, unwrapThrown, type WorkerSetup } from '../../shared/messages/pool.js';
import type { Workers } from '../pipeline/workers.js';
import { CHUNKS_PER_THREAD, type SendOptions, type ThreadParts } from './pool-thread.js';
import { TaskQueue } from './task-queue.js';
import { WorkerOutput } from './worker-output.js';

export const closedError = (): DedupError => new DedupError('ERR_DEDUP_CLOSED', 'the pool is closed');

export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

function translate(error: unknown, signal: AbortSignal | undefined): unknown {
  if (isThrown(error)) return unwrapThrown(error);
  if (signal?.aborted) return abortError(signal);
  // The task or its transfer list could not be sent, and no worker saw it.
  const { name, code, message } = Object(error) as NodeJS.ErrnoException;
  const isUnsent = (name === 'DataCloneError' && error instanceof DOMException) || /TRANSFER/.test(String(code));
  if (isUnsent) return error;
  return new DedupError('ERR_DEDUP_WORKER_EXIT', `a worker stopped during the task: ${message ?? error}`, {
    cause: error,
  });
}

export class PiscinaWorkers {
  readonly threads: number;
  readonly #output = new WorkerOutput();
  readonly #queue: TaskQueue;
  readonly #unsettled = new Set<Promise<unknown>>();
  readonly #closeListeners = new Set<() => void>();
  #closing: Promise<void> | undefined;

  constructor(setup: WorkerSetup, threads: number, watch: ThreadParts['watch']) {
    const filename = fileURLToPath(distFile('pool-worker.cjs'));
    this.threads = threads;
    this.#queue = new TaskQueue(threads, { filename, setup, output: this.#output, watch });
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  async send<Kind extends keyof Requests>(
    kind: Kind,
    body: Requests[Kind][0],
    { transferList, signal }: SendOptions = {},
  ): Promise<Requests[Kind][1]> {
    if (this.isClosed) throw closedError();
    const result = this.#queue.run({ kind, body }, { transferList, signal });
    this.#unsettled.add(result);
    try {
      return (await result) as Requests[Kind][1];
    } catch (error) {
      throw translate(error, signal);
    } finally {
      this.#unsettled.delete(result);
    }
  }

  /** One job has no more chunks under way than the workers can hold, so that other tasks get a turn. */
  forJob(): Workers {
    let running = 0;
    return {
      threads: this.threads,
      window: (CHUNKS_PER_THREAD + 1) * this.threads,
      hasRoom: () => running < CHUNKS_PER_THREAD * this.threads,
      send: (task) => {
        running++;
        return this.send('prepare', task, { transferList: buffersOf(task.chunk, task.spare) }).finally(() => running--);
      },
    };
  }

  /** Calls the listener at once if the pool is closed. Returns a function that removes it. */
  onClose(listener: () => void): () => void {
    if (this.isClosed) listener();
    this.#closeListeners.add(listener);
    return () => this.#closeListeners.delete(listener);
  }

  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#unsettled)
      .then(() => this.#queue.stop())
      .then(() => this.#output.flush());
    for (const listener of this.#closeListeners) listener();
    return this.#closing;
  }
}
