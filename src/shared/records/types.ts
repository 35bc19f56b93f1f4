// What passes between the threads that read records. All of it survives structured clone.
//
// Input is cut into chunks. Any thread *prepares* a chunk, which finds its records and does the costly work in the store.
// The resulting batches are then *decided* one at a time in input order, so the first occurrence of a key always wins.

export type Format = 'lines' | 'csv' | 'tsv' | 'jsonl';
export type OnError = 'fail' | 'keep' | 'skip';

/** How the records of one input are written and compared. */
export interface Dialect {
  readonly syntax: 'lines' | 'delimited' | 'json';
  readonly terminator: number;
  /** A CR ends a line even with no LF after it. */
  readonly loneCr: boolean;
  /** A CR before the terminator is not part of the key. */
  readonly stripCr: boolean;
  /** What a last record gets if it has no terminator. */
  readonly ending: string;
  /** Absent if there is only one column. */
  readonly delimiter?: number;
  /** Column indexes or JSON paths. With none, whole records are compared. */
  readonly keys: readonly (number | string)[];
  /** A row with these bytes is dropped. */
  readonly header?: Uint8Array;
  readonly columns?: number;
  readonly ignoreCase: boolean;
  readonly trim: boolean;
  readonly onError: OnError;
}

/** The records of a file that start in `start .. end`. Unless `isExact`, the first one's start has to be guessed. */
export interface FileRange {
  readonly fd: number;
  readonly fileBytes: number;
  readonly start: number;
  readonly end: number;
  readonly isExact: boolean;
}

/** Bytes that are a chunk hold whole records. */
export type Chunk = FileRange | Uint8Array;

/**
 * What to do with a chunk's keys. `add` decides at once, and is for a chunk whose turn has come. `stage` leaves tickets
 * to commit. `intern` leaves handles. `export` leaves the keys themselves, and `partition` those that the store lacks.
 */
export type Step = 'add' | 'stage' | 'intern' | 'export' | 'partition';

export interface PrepareTask {
  readonly chunk: Chunk;
  readonly dialect: Dialect;
  readonly step: Step;
  /** The batch keeps the records that are dropped, too. */
  readonly keepsDropped: boolean;
  /** For `partition`. */
  readonly seed: number;
  /** Holds the batch, if it is large enough. Reuse spares the page faults of fresh memory. */
  readonly spare: ArrayBuffer | undefined;
}

export interface Records {
  readonly bytes: Uint8Array;
  readonly ends: Uint32Array;
  /** `DROP`, `KEEP` or `PENDING`. */
  readonly verdicts: Uint8Array;
}

/** A prepared chunk. Its arrays share one buffer. */
export interface Batch extends Records {
  /**
   * By step. `stage`: each pending record's ticket. `intern`: each record's handle. `export`: each key's end in `keys`.
   * `partition`: each partition's end in `keys`.
   */
  readonly words: Uint32Array;
  readonly keys: Uint8Array;
  /** For `partition`: each pending record's partition. */
  readonly routes: Uint8Array;
}

export interface ScanTotals {
  bytes: number;
  lines: number;
  /** Every record, those counted below included. */
  records: number;
  keyless: number;
  malformed: number;
  /** Empty rows and repeats of the header. */
  filler: number;
}

/** Why reading stopped after the last record of a batch. */
export interface Fault {
  readonly cause: string;
  readonly isTooLarge: boolean;
}

export interface Prepared {
  /** Handed back, so that it can be prepared again. */
  readonly chunk: Chunk;
  /** The file offset taken for the first record's start, or -1 if none was found. Only for a `FileRange`. */
  readonly firstByte: number;
  readonly totals: ScanTotals;
  readonly fault?: Fault;
  /** Absent if no record was found, or if the store was full. */
  readonly batch?: Batch;
  /** The store's message, if it was full. */
  readonly full?: string;
}

export interface Decided {
  readonly kept: Uint8Array;
  readonly keptRecords: number;
  /** Only if asked for. */
  readonly dropped?: Uint8Array;
}
