// What says that a record is new. There is one for each way of running, in ../deciders.
import type { Batch, Decided, Step } from '../../shared/records/types.js';
import type { Workers } from './workers.js';

/** What workers do with a chunk's keys. */
export interface Plan {
  /** With `stage`, a chunk whose turn has come is added instead. */
  readonly step: Exclude<Step, 'add' | 'tally'>;
  /** That chunk is staged too. */
  readonly needsTickets?: boolean;
  readonly keepsDropped: boolean;
  /** For `partition`. */
  readonly secret?: Uint8Array;
  /** Takes back the tickets or handles of a batch that is not wanted. */
  undo?(batch: Batch): void;
  /** Called when the store is full, all earlier batches are decided and all later ones undone. Changes `step`. Without it, the run fails. */
  onFull?(): void;
}

/** Passes records to the sinks, which use or copy them before it returns. */
export type Emit = (decided: Decided) => Promise<void>;

export interface Ending {
  readonly emit: Emit;
  /** The byte that follows an added column. */
  readonly separator: number;
  /** They have nothing else to do. */
  readonly workers: Workers;
}

export interface Decider {
  readonly plan: Plan;
  /**
   * What workers may do in its place, at the step `stage`. `commits`: all of the deciding. `repeats`: count a record
   * whose key is added, and drop it.
   */
  readonly delegates?: 'commits' | 'repeats';
  /** The name of the column that it puts before each record, if it adds one. */
  readonly addedColumn?: string;
  /** Gets every batch in input order, and emits its records now or in `finish`. */
  decide(batch: Batch, emit: Emit): Promise<void>;
  /** Set while it may emit earlier batches' records at any time, and in several pieces. */
  readonly isDeferring?: boolean;
  /** Gets what stands above an input's records. True if it will emit that itself, after the records that it holds. */
  holdBack?(text: Uint8Array): Promise<boolean>;
  finish?(ending: Ending): Promise<void>;
}
