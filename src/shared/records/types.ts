// What passes between the threads that read records. All of it survives structured clone.
//
// Input is cut into chunks. Any thread *prepares* a chunk, which finds its records and does the costly work in the store.
// The resulting batches are then *decided* one at a time in input order, so the first occurrence of a key always wins.
import type { Tickets } from '../store/tickets.js';

export type Format = 'lines' | 'csv' | 'tsv' | 'jsonl';
export type OnError = 'fail' | 'keep' | 'skip';
export type Quote = 'double' | 'backslash' | 'none';
/** Where nothing says whether fields are quoted, `likely` and `unlikely` say how the sample leans. */
export type Quoting = Quote | 'likely' | 'unlikely';

/** How the records of one input are written and compared. */
export interface Dialect {
  readonly syntax: 'lines' | 'delimited' | 'json';
  readonly terminator: number;
  /** A CR ends a line even with no LF after it. */
  readonly loneCr: boolean;
  /** CRs before the terminator are not part of the key. */
  readonly stripCr: boolean;
  /** Nor is a byte-order mark at a record's start. */
  readonly skipsBom: boolean;
  /** What a last record gets if it has no terminator. */
  readonly ending: string;
  /** Absent if there is only one column. */
  readonly delimiter?: number;
  /** Column indexes or JSON paths. With none, whole records are compared. */
  readonly keys: readonly (number | string)[];
  /** For each JSON path that jq would read in another way, the steps of that reading. */
  readonly fallbacks?: readonly (readonly string[] | undefined)[];
  /** Default: `double`. */
  readonly quoting?: Quoting;
  /** A row with the same fields is dropped. The bytes have no terminator. */
  readonly header?: { readonly bytes: Uint8Array; readonly columns: number };
  /** How many fields most rows have. */
  readonly columns?: number;
  readonly keepEmpty: boolean;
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
 * to commit, and so does `tally`, which counts a key that is added at once. `intern` leaves handles.
 * `export` leaves the keys themselves, and `partition` those that the store lacks.
 */
export type Step = 'add' | 'stage' | 'tally' | 'intern' | 'export' | 'partition';

export interface PrepareTask {
  readonly chunk: Chunk;
  readonly dialect: Dialect;
  readonly step: Step;
  /** The batch keeps the records that are dropped, too. */
  readonly keepsDropped: boolean;
  /** For `partition`. */
  readonly secret: Uint8Array | undefined;
  /** Holds the batch, if it is large enough. Reuse spares the page faults of fresh memory. */
  readonly spare: ArrayBuffer | undefined;
}

/** To take the next chunk of a file, and finish it. `chunk` is the first, and the others have its size. */
export interface FinishTask extends PrepareTask {
  readonly chunk: FileRange;
  readonly gates: SharedArrayBuffer;
  /** A descriptor for the kept records. Without it, the main thread writes them. */
  readonly output: number | undefined;
}

export type Task = PrepareTask & Partial<Pick<FinishTask, 'gates' | 'output'>>;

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
  /** With `words`, it makes the batch its own `Tickets`. */
  readonly homes: Uint8Array;
  /** For `tally`: the answer for every key, by which all can be taken back. */
  readonly tallies?: Tickets;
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
  /** Records whose key is empty or null, unless `keepEmpty` keeps them. */
  emptyKeys: number;
  /** Those of them that were left for the decider to keep or drop. */
  undecidedEmptyKeys: number;
  /** Kept records that their worker has written. */
  written: number;
}

/** The rows that show one of the scanner's signs. */
export interface Sighting {
  readonly sign: number;
  readonly rows: number;
  /** How many lines come before the first. */
  readonly linesBefore: number;
}

/** Why reading stopped after the last record of a batch. */
export interface Fault {
  readonly cause: string;
  readonly isTooLarge: boolean;
  /** A way of quoting in which the record may be well formed. */
  readonly quote?: Quote;
}

export interface Prepared {
  /** Handed back, so that it can be prepared again. */
  readonly chunk: Chunk;
  /** For a `FinishTask`: which chunk it took. */
  readonly index?: number;
  /** The file offset taken for the first record's start, or -1 if none was found. Only for a `FileRange`. */
  readonly firstByte: number;
  readonly totals: ScanTotals;
  readonly sightings?: readonly Sighting[];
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
