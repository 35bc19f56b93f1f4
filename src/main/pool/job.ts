// One call of `dedupe`, `dedupeTo` or `intern`: checks its source and options, and runs the pipeline on the pool's workers.

import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { checkFunction, checkSignal, warnOfUnknown, wrongType } from '../../shared/checks.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { internDecider } from '../deciders/intern-decider.js';
import { UndoableDecider } from '../deciders/undoable-decider.js';
import { hasCode } from '../files/system-errors.js';
import { namedFormat } from '../input/format.js';
import { checkRecordOptions, type Reading } from '../input/options.js';
import { type ByteSource, fromPath, fromPieces } from '../input/source.js';
import type { Sink } from '../output/sink.js';
import type { Decider } from '../pipeline/decider.js';
import { type InputSpec, Pipeline } from '../pipeline/pipeline.js';
import type { Totals } from '../pipeline/totals.js';
import { writeFile, writeStream } from './destination.js';
import { abortError, closedError, type PiscinaWorkers } from './piscina-workers.js';
import { pull } from './pull.js';
import { RecordStream } from './record-stream.js';
import type { JobOptions, Source } from './types.js';

const KNOWN_OPTIONS: Record<keyof JobOptions, true> = {
  format: true,
  key: true,
  delimiter: true,
  header: true,
  quote: true,
  skipLines: true,
  keepEmpty: true,
  ignoreCase: true,
  trim: true,
  zeroTerminated: true,
  binary: true,
  encoding: true,
  onError: true,
  onNotice: true,
  signal: true,
  onProgress: true,
};

/** A path, or else a source that is open already. */
function checkSource(source: Source): string | ByteSource {
  if (typeof source === 'string') return source;
  if (source instanceof URL) return fileURLToPath(source);
  if (source instanceof Uint8Array) return fromPieces([source]);
  if (Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source)) return fromPieces(source);
  throw wrongType('source', 'a path, a file URL, or an iterable of strings or Uint8Array chunks', source);
}

async function openFile(path: string): Promise<ByteSource> {
  const source = await fromPath(path);
  // Each of Deno's threads has descriptors of its own, so workers cannot read ranges through this one.
  return process.versions.deno ? Object.assign(source, { fd: undefined }) : source;
}

export class Job {
  readonly #store: DedupStore;
  readonly #pool: PiscinaWorkers;
  readonly #source: string | ByteSource;
  readonly #reading: Reading;
  readonly #options: JobOptions;
  readonly #stopper = new AbortController();
  #pipeline: Pipeline | undefined;
  #writtenBytes = 0;
  #reported: Totals | undefined;

  constructor(store: DedupStore, pool: PiscinaWorkers, source: Source, options: JobOptions) {
    this.#source = checkSource(source);
    this.#reading = checkRecordOptions(options);
    checkSignal('signal', options.signal);
    checkFunction('onProgress', options.onProgress);
    warnOfUnknown(options, Object.keys(KNOWN_OPTIONS));
    this.#store = store;
    this.#pool = pool;
    this.#options = options;
    // A stream that fails before it is first read would otherwise crash the process. Reading it gives the error.
    (source as Partial<NodeJS.EventEmitter>).on?.('error', () => {});
  }

  dedupe(): Readable {
    const decider = this.#undoableDecider();
    return new RecordStream({
      pieces: this.#pieces(decider, (run) => this.#watched(run)),
      onRead: (readBytes) => decider.confirm(readBytes),
      onDestroy: (error, readBytes) => this.#giveUp(error ?? closedError(), decider, readBytes),
    });
  }

  async dedupeTo(destination: string | Writable): Promise<Totals> {
    const decider = this.#undoableDecider();
    const { signal } = this.#stopper;
    const write = (): Promise<void> => {
      if (typeof destination === 'string') return writeFile(destination, (sink) => this.#run(decider, sink), signal);
      const pieces = this.#pieces(decider, (run) => run());
      const onDestroy = (error: Error | null): void => (error ? this.#stop(error) : undefined);
      return writeStream(destination, new RecordStream({ pieces, onDestroy }), signal);
    };
    try {
      await this.#watched(write);
      return this.#reported as Totals;
    } catch (error) {
      this.#giveUp(error, decider, 0);
      throw signal.reason;
    }
  }

  intern(): AsyncGenerator<Uint32Array> {
    return pull((give) => this.#watched(() => this.#run(internDecider(this.#store, give))));
  }

  #undoableDecider(): UndoableDecider {
    return new UndoableDecider(rawStoreOf(this.#store), () => this.#writtenBytes);
  }

  #pieces(decider: Decider, wrap: (run: () => Promise<void>) => Promise<void>): AsyncGenerator<Buffer> {
    return pull((give) => wrap(() => this.#run(decider, { write: (bytes) => give(Buffer.from(bytes)) })));
  }

  /** Makes the job throw `reason` at its next step, even if it is waiting for its source. The first reason stands. */
  #stop(reason: unknown): void {
    this.#stopper.abort(reason);
    this.#pipeline?.stop(reason);
    if (typeof this.#source !== 'string') this.#source.close();
  }

  #giveUp(reason: unknown, decider: UndoableDecider, keptBytes: number): void {
    this.#stop(reason);
    try {
      decider.takeBack(keptBytes);
    } catch (error) {
      // The caller has closed the store.
      if (!hasCode(error, 'ERR_DEDUP_CLOSED')) throw error;
    }
  }

  /** Stops the job if its signal aborts or the pool closes during `work`. */
  async #watched(work: () => Promise<void>): Promise<void> {
    const { signal } = this.#options;
    const abort = (): void => this.#stop(abortError(signal as AbortSignal));
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    const forget = this.#pool.onClose(() => this.#stop(closedError()));
    try {
      await work();
    } finally {
      forget();
      signal?.removeEventListener('abort', abort);
    }
  }

  async #run(decider: Decider, sink?: Sink): Promise<void> {
    this.#stopper.signal.throwIfAborted();
    const [source, reading] = [this.#source, this.#reading];
    const input: InputSpec =
      typeof source === 'string'
        ? { open: () => openFile(source), format: namedFormat(source, reading) }
        : { open: () => source, format: namedFormat(undefined, reading) };
    const kept: Sink | undefined = sink && {
      write: (bytes) => {
        this.#writtenBytes += bytes.length;
        return sink.write(bytes);
      },
    };
    const onProgress = (totals: Totals): void => {
      this.#reported = totals;
      this.#options.onProgress?.(totals);
    };
    const [store, workers] = [this.#store, this.#pool.forJob()];
    this.#pipeline = new Pipeline({ inputs: [input], reading, store, workers, decider, kept, onProgress });
    await this.#pipeline.run();
    const totals = this.#pipeline.totals();
    if (totals.bytes !== this.#reported?.bytes) onProgress(totals);
  }
}
