// Gives tasks to a fixed number of threads, in the order in which they came. A thread that has died is replaced when
// a task needs it, so workers that cannot start are not started over and over.
import type { Request } from '../../shared/messages/pool.js';
import { PoolThread, type SendOptions, type ThreadParts } from './pool-thread.js';

interface Task {
  readonly request: Request;
  readonly options: SendOptions;
  resolve(result: unknown): void;
  reject(error: unknown): void;
  /** Takes it out of the queue, and rejects it. */
  withdraw(): void;
}

export class TaskQueue {
  readonly #parts: ThreadParts;
  readonly #threads: PoolThread[] = [];
  /** Those that have yet to exit, replaced ones included. */
  readonly #running = new Set<PoolThread>();
  /** A set keeps its order, and lets an aborted task leave from the middle. */
  readonly #waiting = new Set<Task>();
  /** Kept from task to task: a new iterator would step over every slot that the set has yet to compact. */
  readonly #cursor = this.#waiting.values();
  /** How many of them are the user's. */
  #waitingRuns = 0;

  constructor(count: number, parts: Omit<ThreadParts, 'onStarted'>) {
    this.#parts = { ...parts, onStarted: () => this.#dispatch() };
    while (this.#threads.length < count) this.#threads.push(this.#startThread());
  }

  /** A task that is aborted rejects with some error: the caller knows why. */
  run(request: Request, options: SendOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      options.signal?.throwIfAborted();
      const withdraw = (): void => {
        this.#remove(task);
        reject(options.signal?.reason);
      };
      const task = { request, options, resolve, reject, withdraw };
      options.signal?.addEventListener('abort', withdraw, { once: true });
      this.#waiting.add(task);
      if (request.kind === 'run') this.#waitingRuns++;
      this.#dispatch();
    });
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#running].map((thread) => thread.stop()));
  }

  #startThread(): PoolThread {
    const thread = new PoolThread(this.#parts);
    this.#running.add(thread);
    thread.ended.then(() => this.#running.delete(thread));
    return thread;
  }

  #remove(task: Task): void {
    if (this.#waiting.delete(task) && task.request.kind === 'run') this.#waitingRuns--;
  }

  /** Only while some task waits, which keeps the cursor from running out. */
  #takeFirst(): Task {
    const task = this.#cursor.next().value as Task;
    this.#remove(task);
    task.options.signal?.removeEventListener('abort', task.withdraw);
    return task;
  }

  #rejectWaiting(error: unknown): void {
    while (this.#waiting.size > 0) this.#takeFirst().reject(error);
  }

  /** While a task waits for its thread to start, the threads that have started must not run ahead of it. */
  #findFree(): number {
    const isHeldUp = this.#threads.some((thread) => thread.isBusy && !thread.hasStarted);
    const started = this.#threads.findIndex((thread) => !thread.isBusy && thread.hasStarted && thread.isAlive);
    if (started >= 0) return isHeldUp ? -1 : started;
    const idle = this.#threads.findIndex((thread) => !thread.isBusy);
    if (idle >= 0 || isHeldUp || this.#waitingRuns > 0) return idle;
    return this.#threads.findIndex((thread) => thread.takesAnotherChunk);
  }

  #dispatch(): void {
    while (this.#waiting.size > 0) {
      const index = this.#findFree();
      if (index < 0) return;
      const task = this.#takeFirst();
      try {
        if (!this.#threads[index].isAlive) this.#threads[index] = this.#startThread();
        this.#runOn(this.#threads[index], task);
      } catch (error) {
        task.reject(error);
      }
    }
  }

  async #runOn(thread: PoolThread, { request, options, resolve, reject }: Task): Promise<void> {
    thread.requests.add(request);
    try {
      resolve(await thread.run(request, options));
    } catch (error) {
      reject(error);
      if (!thread.isAlive && !thread.hasStarted && !options.signal?.aborted) await this.#afterFailedStart(thread);
    }
    thread.requests.delete(request);
    this.#dispatch();
  }

  /** If no thread has started, each waiting task would start another that dies the same way. */
  async #afterFailedStart(thread: PoolThread): Promise<void> {
    const cause = await thread.ended;
    const anyWorks = thread.hasStarted || this.#threads.some((other) => other.hasStarted && other.isAlive);
    if (!anyWorks) this.#rejectWaiting(cause);
  }
}
