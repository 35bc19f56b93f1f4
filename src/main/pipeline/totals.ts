// What is reported about a run.
import type { ScanTotals } from '../../shared/records/types.js';
import type { Reading } from '../input/options.js';

/** `records` is the sum of `kept`, `duplicates` and `skipped`. Titles and the header are not records. */
export interface RecordTotals {
  records: number;
  kept: number;
  duplicates: number;
  /** Empty rows, repeats of the header, and malformed records that were skipped. */
  skipped: number;
  /** Records that lack the key. They are kept. */
  missingKey: number;
  /** Kept or skipped, as `onError` says. */
  malformed: number;
}

export function recordTotals(counts: ScanTotals, kept: number, reading: Reading): RecordTotals {
  const { records, keyless, malformed } = counts;
  const skipped = counts.filler + (reading.onError === 'skip' ? malformed : 0);
  return { records, kept, duplicates: records - kept - skipped, skipped, missingKey: keyless, malformed };
}
