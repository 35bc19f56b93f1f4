// One call of `dedupe` or `intern`: an input, fed through the pool's workers as fast as the caller takes the results.
import { fileURLToPath } from 'node:url';
import { checkFunction, checkSignal } from '../../shared/checks.js';
import { buffersOf } from '../../shared/messages/pool.js';
import type { Batch } from '../../shared/records/types.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { namedFormat } from '../input/format.js';
import { type Content, Input, UTF8_BOM } from '../input/input.js';
import { checkRecordOptions, type Reading } from '../input/options.js';
import { fromPath, fromPieces } from '../input/source.js';
import { ChunkQueue, type Plan, stagingPlan, type Workers } from '../pipeline/chunk-queue.js';
import { recordTotals } from '../pipeline/totals.js';
import { LARGE_INPUT_BYTES } from '../pipeline/workers.js';
import { abortError, closedError, type PiscinaWorkers } from './piscina-workers.js';
import type { JobOptions, Source } from './types.js';

function checkSource(source: Source): string | Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  if (typeof source === 'string') return source;
  if (source instanceof URL) return fileURLToPath(source);
  if (source instanceof Uint8Array) return [source];
  if (Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source)) return source;
  throw new TypeError('source must be a path, a file URL, or an iterable of Uint8Array chunks');
}

/** One job has no more chunks at the workers than there are workers, so that its own settling and other tasks get a turn. */
function workersOf(workers: PiscinaWorkers): Workers {
  let running = 0;
  return {
    // A single worker adds each chunk in its turn, which is cheaper than staging.
    window: workers.threads === 1 ? 1 : 2 * workers.threads,
    hasRoom: () => running < workers.threads,
    send(task) {
      running++;
      const transferList = buffersOf(task.chunk, task.spare);
      return workers.send('prepare', task, { transferList }).finally(() => running--);
    },
  };
}

export class Job {
  readonly #store: DedupStore;
  readonly #workers: PiscinaWorkers;
  readonly #source: ReturnType<typeof checkSource>;
  readonly #reading: Reading;
  readonly #options: JobOptions;
  #input: Input | undefined;
  #stopped: { reason: unknown } | undefined;
  #keptRecords = 0;

  constructor(store: DedupStore, workers: PiscinaWorkers, source: Source, options: JobOptions) {
    this.#source = checkSource(source);
    this.#reading = checkRecordOptions(options);
    checkSignal('signal', options.signal);
    checkFunction('onProgress', options.onProgress);
    this.#store = store;
    this.#workers = workers;
    this.#options = options;
    // A stream that fails before it is first read would otherwise crash the process. Reading it gives the error.
    (this.#source as Partial<NodeJS.EventEmitter>).on?.('error', () => {});
  }

  /** Makes the job throw `reason` at its next step, even if it is waiting for its source. */
  stop(reason: unknown): void {
    this.#stopped ??= { reason };
    if (typeof this.#source !== 'string') (this.#input ?? new Input(fromPieces(this.#source))).close();
    this.#input?.interrupt();
  }

  async *dedupe(): AsyncGenerator<Uint8Array> {
    for await (const part of this.#read(stagingPlan(rawStoreOf(this.#store)))) {
      const piece = 'chunks' in part ? this.#opening(part) : await this.#settle(part);
      if (piece.length > 0) yield Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    }
  }

  async *intern(): AsyncGenerator<Uint32Array> {
    const undo = (handles: Uint32Array): void => this.#store.releaseMany(handles.filter((handle) => handle !== 0));
    for await (const part of this.#read({ step: 'intern', keepsDropped: false, undo })) {
      if ('chunks' in part) continue;
      this.#keptRecords += part.words.length;
      if (part.words.length > 0) yield part.words.slice();
    }
  }

  #opening({ hadBom, head }: Content): Uint8Array {
    return Buffer.concat([...(hadBom ? [UTF8_BOM] : []), ...(head ? [head.titles, head.header] : [])]);
  }

  async #settle(batch: Batch): Promise<Uint8Array> {
    if (batch.words.length === 0) {
      this.#keptRecords += batch.ends.length;
      return batch.bytes.slice();
    }
    const settled = await this.#workers.send('settle', batch, { transferList: buffersOf(batch.bytes) });
    this.#keptRecords += settled.keptRecords;
    return settled.kept;
  }

  #throwIfStopped(): void {
    if (this.#stopped) throw this.#stopped.reason;
    if (this.#workers.isClosed) throw closedError();
  }

  /** Yields the input's description, and then its batches. */
  async *#read(plan: Plan): AsyncGenerator<Content | Batch> {
    const { signal } = this.#options;
    const abort = (): void => this.stop(abortError(signal as AbortSignal));
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    const forget = this.#workers.onClose(() => this.stop(closedError()));
    try {
      this.#throwIfStopped();
      const path = typeof this.#source === 'string' ? this.#source : undefined;
      this.#input = new Input(path === undefined ? fromPieces(this.#source as Uint8Array[]) : await fromPath(path));
      const content = await this.#input.open(this.#reading, namedFormat(path, this.#reading));
      yield content;
      yield* this.#batches(this.#input, content, plan);
    } catch (error) {
      throw this.#stopped ? this.#stopped.reason : error;
    } finally {
      forget();
      signal?.removeEventListener('abort', abort);
      this.#input?.close();
    }
  }

  async *#batches(input: Input, content: Content, plan: Plan): AsyncGenerator<Batch> {
    const queue = new ChunkQueue(content, this.#reading, workersOf(this.#workers), plan);
    const totalBytes = input.source.sizeBytes;
    let isLarge = false;
    this.#throwIfStopped();
    for await (const { batch } of queue.batches()) {
      if (this.#stopped && batch.words.length > 0) plan.undo(batch.words);
      this.#throwIfStopped();
      if (!isLarge && Math.max(totalBytes ?? 0, queue.counts.bytes) >= LARGE_INPUT_BYTES) {
        isLarge = true;
        rawStoreOf(this.#store).expectGrowth();
      }
      yield batch;
      const bytes = Math.min(input.position(queue.counts.bytes), totalBytes || Infinity);
      this.#options.onProgress?.({
        bytes,
        totalBytes,
        ...recordTotals(queue.counts, this.#keptRecords, this.#reading),
      });
      this.#throwIfStopped();
    }
  }
}
