// What a reader wants first: dedupstore beside its peers, and every figure in which a peer is ahead.
import { type Comparison, type Figures, METRIC_LABELS, METRICS, type Metric, type Row } from './results.js';
import { formatNumber, table } from './tables.js';

export const TIME_UNITS = { ms: 'ms', nsPerKey: 'ns' };

export const timeMetricOf = (rows: Row[]): keyof typeof TIME_UNITS => (rows[0].metrics.ms ? 'ms' : 'nsPerKey');

interface Panel {
  panel: string;
  rows: Row[];
}

const comparisonsOf = (sections: Figures[]): Comparison[] => sections.flatMap((section) => section.comparisons);

/** The comparisons that have a place in the chart, under their headings, less the contenders that failed. */
export function headlines(sections: Figures[]): { heading: string; panels: Panel[] }[] {
  const placed = comparisonsOf(sections)
    .flatMap(({ chart, rows }) => (chart ? { ...chart, rows: rows.filter((row) => row.runs > 0) } : []))
    .filter(({ rows }) => rows.length > 0);
  const headings = new Set(placed.map(({ heading }) => heading));
  return Array.from(headings, (heading) => ({ heading, panels: placed.filter((each) => each.heading === heading) }));
}

/** A peer's time is followed by its ratio to that of the first contender. */
function timeCell(rows: Row[], name: string): string {
  const metric = timeMetricOf(rows);
  const row = rows.find((each) => each.name === name);
  const [ours, time] = [rows[0], row].map((each) => each?.metrics[metric]?.median);
  if (!row || !time) return '';
  const ratio = row.peer && !rows[0].peer && ours ? ` (${Number((time / ours).toPrecision(2))}x)` : '';
  return `${formatNumber(time)} ${TIME_UNITS[metric]}${ratio}`;
}

export function summary(sections: Figures[]): string {
  const tables = headlines(sections).map(({ heading, panels }) => {
    const names = new Set(panels.flatMap(({ rows }) => rows.map((row) => row.name)));
    const lines = Array.from(names, (name) => [name, ...panels.map(({ rows }) => timeCell(rows, name))]);
    return table([heading, ...panels.map(({ panel }) => panel)], lines);
  });
  const machines = new Set(sections.map((section) => section.machine));
  return [...tables, ...Array.from(machines, (machine) => `Measured on ${machine}.`)].join('\n\n');
}

/** Less is better in every metric that a peer has. */
function lossIn({ title, rows: [ours, ...others] }: Comparison, metric: Metric): string[][] {
  const medianOf = (row: Row): number => row.metrics[metric]?.median ?? NaN;
  const ahead = others.filter((row) => row.peer && medianOf(row) < medianOf(ours));
  const peers = ahead.map((row) => `${row.name}: ${formatNumber(medianOf(row))}`).join('; ');
  return peers ? [[title, METRIC_LABELS[metric], formatNumber(medianOf(ours)), peers]] : [];
}

export function losses(sections: Figures[]): string {
  const rows = comparisonsOf(sections).flatMap((each) => METRICS.flatMap((metric) => lossIn(each, metric)));
  return table(['Comparison', 'Figure', 'dedupstore', 'Ahead of it'], rows);
}
