// What the command says on stderr at the end of a run.
import type { DedupStore } from '../../shared/store/store.js';
import type { Stats } from '../../shared/types.js';
import type { Notice } from '../input/notices.js';
import type { RecordTotals, Totals } from '../pipeline/totals.js';
import { writeToStderr } from './failure.js';
import type { Settings } from './settings.js';

/** What `--stats=json` prints. */
interface Summary extends RecordTotals {
  readonly bytes: number;
  readonly spilledBytes: number;
  readonly threads: number;
  readonly seconds: number;
  readonly store: Stats;
  readonly notices: readonly Notice[];
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const formatShare = (part: number, whole: number): string =>
  `${((100 * part) / Math.max(whole, 1)).toFixed(1)}%`;

function printSummary(summary: Summary, style: 'text' | 'json'): void {
  const { records, duplicates, bytes, seconds } = summary;
  const rows = {
    records,
    kept: summary.kept,
    duplicates: `${duplicates} (${formatShare(duplicates, records)})`,
    skipped: summary.skipped || undefined,
    read: `${formatBytes(bytes)} in ${seconds.toFixed(2)} s (${formatBytes(bytes / seconds)}/s)`,
    memory: formatBytes(summary.store.heapBytes),
    spilled: summary.spilledBytes ? formatBytes(summary.spilledBytes) : undefined,
    threads: summary.threads,
  };
  const lines = Object.entries(rows).map(([name, value]) =>
    value === undefined ? '' : `${name.padEnd(12)}${value}\n`,
  );
  writeToStderr(style === 'json' ? `${JSON.stringify(summary)}\n` : lines.join(''));
}

export function summarize(
  { bytes, totalBytes: _, ...totals }: Totals,
  { store, ...usage }: { spilledBytes: number; threads: number; store: DedupStore },
  settings: Settings,
): void {
  const { stats, notices } = settings;
  if (stats)
    printSummary({ ...totals, bytes, ...usage, seconds: process.uptime(), store: store.stats(), notices }, stats);
}
