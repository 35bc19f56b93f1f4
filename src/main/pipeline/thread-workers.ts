// The command's threads. The main thread is one of them, and the others start only once the input is large enough.
// They are plain workers: piscina takes 13 ms to load in each thread, and the command has no use for its queue.
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { distFile } from '../../shared/dist-file.js';
import { DedupError } from '../../shared/errors.js';
import { buffersOf } from '../../shared/messages/pool.js';
import { runTask } from '../../shared/records/finish.js';
import type { ReplayTask } from '../../shared/records/replay.js';
import type { Decided, Prepared, Task } from '../../shared/records/types.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { LARGE_INPUT_BYTES, MAX_WORKERS, type Workers } from './workers.js';

/** Enough to keep a worker busy while the main thread does a chunk of its own and writes. */
const CHUNKS_PER_WORKER = 3;

type Warn = (message: string) => void;

export interface ThreadOptions {
  /** Default: the available cores. */
  readonly threads: number | undefined;
  /** How many the limits on memory allow. */
  readonly roomForThreads: number;
  readonly warn: Warn;
}

/** One thread beside the main one. */
class WorkerThread {
  readonly #worker: Worker;
  readonly #waiting: { resolve(result: unknown): void; reject(error: unknown): void }[] = [];
  readonly #warn: Warn;
  #isReady = false;

  constructor(store: DedupStore, warn: Warn) {
    this.#warn = warn;
    // Its own stdout and stderr stay unconnected: connecting them would make ours non-blocking.
    this.#worker = new Worker(distFile('command-worker.cjs'), {
      workerData: store.share(),
      stdout: true,
      stderr: true,
    });
    this.#worker.on('message', (result) => {
      this.#isReady = true;
      this.#waiting.shift()?.resolve(result);
    });
    this.#worker.on('error', (error) => this.#fail(error));
    this.#worker.on('exit', () => this.#fail(new DedupError('ERR_DEDUP_WORKER_EXIT', 'a worker thread stopped')));
  }

  /** One that is still starting takes nothing, so that no chunk waits for it. */
  get room(): number {
    return this.#isReady ? CHUNKS_PER_WORKER - this.#waiting.length : 0;
  }

  send<Result>(task: Task | ReplayTask, moved: ArrayBuffer[]): Promise<Result> {
    this.#worker.postMessage(task, moved);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  attachAnew(store: DedupStore): void {
    this.#worker.postMessage({ shared: store.share() });
  }

  unref(): void {
    this.#worker.unref();
  }

  #fail(error: Error): void {
    this.#worker.removeAllListeners('exit');
    this.#isReady = false;
    if (this.#waiting.length === 0) this.#warn(`going on with one thread fewer: ${error.message}`);
    for (const { reject } of this.#waiting.splice(0)) reject(error);
  }
}

export class ThreadWorkers implements Workers {
  readonly #store: DedupStore;
  readonly #others: WorkerThread[] = [];
  readonly #options: ThreadOptions;
  #maxThreads: number | undefined;
  #hasGrown = false;

  constructor(store: DedupStore, options: ThreadOptions) {
    this.#store = store;
    this.#options = options;
  }

  get threads(): number {
    return this.#others.length + 1;
  }

  get window(): number {
    return this.threads * (CHUNKS_PER_WORKER + 1);
  }

  /** Starts one more thread for each `LARGE_INPUT_BYTES` that the input is known to have. */
  growFor(inputBytes: number): void {
    const { threads, roomForThreads, warn } = this.#options;
    this.#maxThreads ??= Math.min(threads ?? availableParallelism(), roomForThreads, MAX_WORKERS);
    const wanted = Math.min(this.#maxThreads, 1 + Math.floor(inputBytes / LARGE_INPUT_BYTES));
    try {
      while (this.threads < wanted) this.#others.push(new WorkerThread(this.#store, warn));
    } catch (error) {
      this.#maxThreads = this.threads;
      const { code, message } = error as NodeJS.ErrnoException;
      // Whoever forbids workers expects one thread.
      if (code !== 'ERR_ACCESS_DENIED') warn(`going on with no more threads than ${this.threads}: ${message}`);
    }
  }

  hasRoom(): boolean {
    return this.#others.some((other) => other.room > 0);
  }

  send(task: Task): Promise<Prepared | undefined> {
    return this.#leastBusy().send(task, buffersOf(task.chunk, task.spare));
  }

  replay(task: ReplayTask): Promise<Decided> {
    return this.#leastBusy().send(task, buffersOf(task.held.bytes));
  }

  /** Lets the process end while they are idle. */
  unref(): void {
    for (const other of this.#others) other.unref();
  }

  runHere(task: Task): Prepared | undefined {
    return runTask(rawStoreOf(this.#store), task);
  }

  /** It knows all of the store's memories by the time that it gets a task. */
  #leastBusy(): WorkerThread {
    if (!this.#hasGrown && rawStoreOf(this.#store).hasGrown()) {
      this.#hasGrown = true;
      for (const other of this.#others) other.attachAnew(this.#store);
    }
    return this.#others.reduce((best, other) => (other.room > best.room ? other : best));
  }
}
