// What is reported about a run.
import type { ScanTotals } from '../../shared/records/types.js';
import { counted, type Notice } from '../input/notices.js';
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

/** About the records of a whole run that were not compared as the others were. */
export function totalNotices({ keyless, malformed }: ScanTotals, droppedEmpty: number, reading: Reading): Notice[] {
  const key = reading.keys.join(', ');
  const fate = reading.onError === 'keep' ? 'kept' : 'skipped';
  const empty = `whose key ${key} is empty or null, as repeats. Use ${reading.spell('keepEmpty', true)} to keep them.`;
  const notices: [number, Notice][] = [
    [keyless, { code: 'DEDUP_MISSING_KEYS', message: `kept ${counted(keyless, 'record')} without the key ${key}` }],
    [malformed, { code: 'DEDUP_MALFORMED', message: `${fate} ${counted(malformed, 'malformed record')}` }],
    [droppedEmpty, { code: 'DEDUP_EMPTY_KEYS', message: `dropped ${counted(droppedEmpty, 'record')} ${empty}` }],
  ];
  return notices.filter(([count]) => count > 0).map(([, notice]) => notice);
}
