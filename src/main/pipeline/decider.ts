// What decides which records are new. There is one for each way of running: see store-decider, count-decider and redis-decider.

import { DedupError } from '../../shared/errors.js';
import type { KeySlices } from '../../shared/keys/slices.js';
import type { Batch, Decided } from '../../shared/records/types.js';
import type { Plan } from './chunk-queue.js';

export interface Decider {
  readonly plan: Plan;
  /** Gets every batch in input order, and emits its records now or in `finish`. */
  take(batch: Batch): Promise<void>;
  finish(): Promise<void>;
}

export type Emit = (settled: Decided) => Promise<void>;

export const exportingPlan = (keepsDropped: boolean): Plan => ({ step: 'export', keepsDropped, undo() {} });

/** The keys of a batch that was prepared for export. */
export function exportedKeys({ keys, words: ends }: Batch): KeySlices {
  const starts = new Uint32Array(ends.length);
  if (ends.length > 0) starts.set(ends.subarray(0, -1), 1);
  return { data: keys, starts, ends };
}

export function cannotSpill(flag: string): DedupError {
  const advice = 'Raise --max-memory, up to 4G, or use --digest if the keys are long.';
  return new DedupError('ERR_DEDUP_FULL', `the store is full, and --${flag} cannot spill to disk.\n${advice}`);
}
