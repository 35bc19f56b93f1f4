// One call of `dedupe` or `intern`: checks its source and options, and runs the pipeline on the pool's workers.
import { fileURLToPath } from 'node:url';
import { checkFunction, checkSignal, wrongType } from '../../shared/checks.js';
import type { DedupStore } from '../../shared/store/store.js';
import { internDecider } from '../deciders/intern-decider.js';
import { StoreDecider } from '../deciders/store-decider.js';
import { namedFormat } from '../input/format.js';
import { checkRecordOptions, type Reading } from '../input/options.js';
import { type ByteSource, fromPath, fromPieces } from '../input/source.js';
import type { Sink } from '../output/sink.js';
import type { Decider } from '../pipeline/decider.js';
import { type InputSpec, Pipeline } from '../pipeline/pipeline.js';
import type { Workers } from '../pipeline/workers.js';
import { abortError, closedError, type PiscinaWorkers } from './piscina-workers.js';
import { pull } from './pull.js';
import type { JobOptions, Source } from './types.js';

/** A path, or else a source that is open already. */
function checkSource(source: Source): string | ByteSource {
  if (typeof source === 'string') return source;
  if (source instanceof URL) return fileURLToPath(source);
  if (source instanceof Uint8Array) return fromPieces([source]);
  if (Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source)) return fromPieces(source);
  throw wrongType('source', 'a path, a file URL, or an iterable of strings or Uint8Array chunks', source);
}

export class Job {
  readonly #store: DedupStore;
  readonly #pool: PiscinaWorkers;
  readonly #workers: Workers;
  readonly #source: string | ByteSource;
  readonly #reading: Reading;
  readonly #options: JobOptions;
  #pipeline: Pipeline | undefined;

  constructor(store: DedupStore, pool: PiscinaWorkers, source: Source, options: JobOptions) {
    this.#source = checkSource(source);
    this.#reading = checkRecordOptions(options);
    checkSignal('signal', options.signal);
    checkFunction('onProgress', options.onProgress);
    this.#store = store;
    this.#pool = pool;
    this.#workers = pool.forJob();
    this.#options = options;
    // A stream that fails before it is first read would otherwise crash the process. Reading it gives the error.
    (source as Partial<NodeJS.EventEmitter>).on?.('error', () => {});
  }

  /** Makes the job throw `reason` at its next step, even if it is waiting for its source. */
  stop(reason: unknown): void {
    this.#pipeline?.stop(reason);
    if (typeof this.#source !== 'string') this.#source.close();
  }

  dedupe(): AsyncGenerator<Buffer> {
    const decider = new StoreDecider(this.#store, this.#workers, { keepsDropped: false });
    // A pool's workers hand over bytes that nothing else uses, so they need no copy.
    return pull((give) =>
      this.#run(decider, { write: (bytes) => give(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)) }),
    );
  }

  intern(): AsyncGenerator<Uint32Array> {
    return pull((give) => this.#run(internDecider(this.#store, give)));
  }

  async #run(decider: Decider, kept?: Sink): Promise<void> {
    const [source, reading] = [this.#source, this.#reading];
    const { signal, onProgress } = this.#options;
    const input: InputSpec =
      typeof source === 'string'
        ? { open: () => fromPath(source), format: namedFormat(source, reading) }
        : { open: () => source, format: namedFormat(undefined, reading) };
    const [store, workers] = [this.#store, this.#workers];
    this.#pipeline = new Pipeline({ inputs: [input], reading, store, workers, decider, kept, onProgress });
    const abort = (): void => this.stop(abortError(signal as AbortSignal));
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    const forget = this.#pool.onClose(() => this.stop(closedError()));
    try {
      await this.#pipeline.run();
    } finally {
      forget();
      signal?.removeEventListener('abort', abort);
    }
  }
}
