// Where records go.

export interface Sink {
  /** Uses or copies the bytes before it returns, so they may be a view of the scanner. */
  write(bytes: Uint8Array): Promise<void>;
  /** Set if writing to this descriptor, from any thread, is the same as `write` and never waits for a reader. */
  readonly descriptor?: number;
}

/** A sink whose bytes count only once all are written: `seal`, then `publish`, or else `discard`. */
export interface FileSink extends Sink {
  /** Set if it can start on the work of a durable `seal`. */
  flushEarly?(): void;
  /** Does all that can fail for lack of space. */
  seal(isDurable: boolean): Promise<void>;
  publish(): Promise<void>;
  /** Synchronous, so that it can run from a signal handler. */
  discard(): void;
}

/** The reader of the output has gone, which is no failure. */
export class ReaderLeft extends Error {}
