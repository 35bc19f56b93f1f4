// Results as Markdown, with columns padded so that they also read well in a terminal.

const METRIC_LABELS = {
  ms: 'Time, ms',
  nsPerKey: 'ns per key',
  rssMiB: 'Peak RSS, MiB',
  bytesPerKey: 'RSS per key, bytes',
  p50Ns: 'p50, ns',
  p999Ns: 'p99.9, ns',
  longestMs: 'Longest, ms',
  liveMiB: 'Live, MiB',
  heapMiB: 'Peak heap, MiB',
  grownMiB: 'RSS grew, MiB',
  keptMiB: 'RSS kept, MiB',
  addMs: 'Add, ms',
  saveMs: 'Save, ms',
  loadMs: 'Load, ms',
  fileMiB: 'File, MiB',
};

export function formatNumber(value) {
  return value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function table(header, rows) {
  const widths = header.map((cell, i) => Math.max(cell.length, ...rows.map((row) => row[i].length)));
  const line = (cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

function formatSpread(spread) {
  if (!spread) return '';
  const [median, min, max] = [spread.median, spread.min, spread.max].map(formatNumber);
  return min === max ? median : `${median} (${min}–${max})`;
}

export function comparisonTable({ title, rows }) {
  const metrics = Object.keys(METRIC_LABELS).filter((metric) => rows.some((row) => row.metrics[metric]));
  const cells = (row) => [
    row.name,
    ...metrics.map((metric) => formatSpread(row.metrics[metric])),
    row.problem?.replaceAll('|', '\\|') ?? String(row.runs),
  ];
  return table([title, ...metrics.map((metric) => METRIC_LABELS[metric]), 'Runs'], rows.map(cells));
}

export function targetTable(sections) {
  const cells = ({ what, atLeast, atMost, unit, measured, verdict }) => [
    what,
    `${atLeast === undefined ? '≤' : '≥'} ${formatNumber(atLeast ?? atMost)}${unit}`,
    Number.isFinite(measured) ? formatNumber(measured) + unit : '',
    verdict === 'missed' ? '**missed**' : verdict,
  ];
  const rows = sections.flatMap((section) => section.targets).map(cells);
  return table(['What', 'Target', 'Measured', 'Verdict'], rows);
}

export function report(sections) {
  const machines = new Set(sections.map((section) => section.machine));
  const details = sections.flatMap(({ title, comparisons }) => [`### ${title}`, ...comparisons.map(comparisonTable)]);
  const parts = [...[...machines].map((machine) => `Measured on ${machine}.`), '### Targets', targetTable(sections)];
  return [...parts, ...details].join('\n\n');
}
