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

/** How far a run has come. For `intern`, `kept` is the number of handles. */
export interface Totals extends RecordTotals {
  /** Read so far. For a file, in the file's own bytes, even if it is compressed. */
  bytes: number;
  /** The size of the input, unless it is a stream. */
  totalBytes: number | undefined;
}

export function addScanTotals(sum: ScanTotals, totals: ScanTotals): void {
  for (const name of Object.keys(sum) as (keyof ScanTotals)[]) sum[name] += totals[name];
}

export function recordTotals(scanned: ScanTotals, kept: number, reading: Reading): RecordTotals {
  const { records, keyless, malformed } = scanned;
  const skipped = scanned.filler + (reading.onError === 'skip' ? malformed : 0);
  return { records, kept, duplicates: records - kept - skipped, skipped, missingKey: keyless, malformed };
}
