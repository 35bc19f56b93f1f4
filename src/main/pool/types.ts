// The public types of the pool.
import type { Writable } from 'node:stream';
import type { TransferListItem } from 'node:worker_threads';
import type { RecordOptions } from '../input/options.js';
import type { Totals } from '../pipeline/totals.js';

/** A file, or chunks of bytes or text that may be cut anywhere, such as a `Readable`. */
export type Source = string | URL | Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** A file, which is replaced only on success, or a stream, which is ended. */
export type Destination = string | URL | Writable;

/** Options of `new DedupPool`. */
export interface PoolOptions {
  /** Default: the available cores. */
  threads?: number;
  /** The module whose exports `run` calls. It also exports `hash` if the store has one. */
  filename?: string | URL;
}

/** Options of `DedupPool#dedupe`, `DedupPool#dedupeTo` and `DedupPool#intern`. */
export interface JobOptions extends RecordOptions {
  /** Ends the job with an `AbortError`. */
  signal?: AbortSignal;
  /** Called after each chunk of input. */
  onProgress?: (totals: Totals) => void;
}

/** Options of `DedupPool#run`. */
export interface RunOptions {
  /** The export to call. Default: `default`. */
  name?: string;
  /** Rejects the task with an `AbortError`, and stops its worker if it has started. */
  signal?: AbortSignal;
  /** Parts of the task to move rather than copy. */
  transferList?: readonly TransferListItem[];
}
