// The public pool. It checks arguments; job.ts runs the pipeline, and piscina-workers.ts the threads.
import { availableParallelism } from 'node:os';
import type { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { checkNumber, checkObject, checkSignal, checkString, warnOfUnknown, wrongType } from '../../shared/checks.js';
import { DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { Handles } from '../../shared/types.js';
import { hasCode } from '../files/system-errors.js';
import type { Totals } from '../pipeline/totals.js';
import { MAX_WORKERS } from '../pipeline/workers.js';
import { checkDestination } from './destination.js';
import { Job } from './job.js';
import { closedError, PiscinaWorkers } from './piscina-workers.js';
import type { Destination, JobOptions, PoolOptions, RunOptions, Source } from './types.js';

function moduleUrlOf(filename: unknown): string | undefined {
  if (filename === undefined || filename instanceof URL) return filename?.href;
  if (typeof filename !== 'string') throw wrongType('filename', 'a path or a URL', filename);
  return filename.startsWith('file:') ? filename : pathToFileURL(filename).href;
}

/** Worker threads that are all attached to one store. An idle pool does not keep the process alive. */
export class DedupPool {
  readonly #store: DedupStore;
  readonly #workers: PiscinaWorkers;
  readonly #hasModule: boolean;

  constructor(store: DedupStore, options: PoolOptions = {}) {
    if (!(store instanceof DedupStore)) throw wrongType('store', 'a DedupStore', store);
    checkObject('options', options);
    const threads =
      checkNumber('threads', options.threads, { min: 1, max: MAX_WORKERS, isWhole: true }) ??
      Math.min(availableParallelism(), MAX_WORKERS);
    warnOfUnknown(options, ['threads', 'filename']);
    const moduleUrl = moduleUrlOf(options.filename);
    const needsHash = rawStoreOf(store).settings.customHash;
    if (needsHash && !moduleUrl) throw new TypeError("filename must name a module that exports the store's hash");
    this.#store = store;
    this.#hasModule = moduleUrl !== undefined;
    this.#workers = new PiscinaWorkers({ shared: store.share(), moduleUrl, needsHash }, threads, (worker) => {
      try {
        store.watch(worker);
      } catch (error) {
        if (!hasCode(error, 'ERR_DEDUP_CLOSED')) throw error;
      }
    });
  }

  /**
   * The records of `source` that the store has not seen, byte for byte and in input order.
   * Their keys are added as the stream is read. If it is destroyed, those of the records that nobody read are new again.
   */
  dedupe(source: Source, options: JobOptions = {}): Readable {
    return this.#start(source, options).dedupe();
  }

  /**
   * Writes the records of `dedupe` to a file or a stream, and resolves once that has finished.
   * If it rejects, every key that it added is new again, and a file is as it was.
   */
  async dedupeTo(source: Source, destination: Destination, options: JobOptions = {}): Promise<Totals> {
    const checked = checkDestination(destination);
    return this.#start(source, options).dedupeTo(checked);
  }

  /**
   * One handle for each record's key, in input order, a chunk at a time. Each is a reference for the caller to release.
   * A record that lacks the key, or is malformed and kept, gets 0.
   */
  intern(source: Source, options: JobOptions = {}): AsyncIterable<Handles> {
    return this.#start(source, options).intern();
  }

  /**
   * Calls an export of the `filename` module as `handler(task, store)` in a worker, and resolves with its result.
   * If the worker dies, this rejects with `ERR_DEDUP_WORKER_EXIT`, and the pool and the store go on.
   */
  async run<Result = unknown>(task: unknown, options: RunOptions = {}): Promise<Result> {
    checkObject('options', options);
    warnOfUnknown(options, ['name', 'signal', 'transferList']);
    const { name = 'default', signal, transferList } = options;
    if (!this.#hasModule) throw new TypeError('filename must be given to the pool before it can run tasks');
    checkString('name', name);
    if (transferList !== undefined && !Array.isArray(transferList))
      throw wrongType('transferList', 'an array', transferList);
    checkSignal('signal', signal);
    return this.#workers.send('run', { task, name }, { signal, transferList }) as Promise<Result>;
  }

  /**
   * Waits for the tasks given to `run`, then stops the workers. The store stays open.
   * A `dedupe`, `dedupeTo` or `intern` that has not ended fails with `ERR_DEDUP_CLOSED`.
   */
  close(): Promise<void> {
    return this.#workers.close();
  }

  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #start(source: Source, options: JobOptions): Job {
    checkObject('options', options);
    if (this.#workers.isClosed) throw closedError();
    return new Job(this.#store, this.#workers, source, options);
  }
}
