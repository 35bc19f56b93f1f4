// Results as Markdown, with columns padded so that they also read well in a terminal.
import {
  type Comparison,
  type Figures,
  METRIC_LABELS,
  METRICS,
  type Row,
  type Spread,
  type Target,
} from './results.js';

export function formatNumber(value: number): string {
  return value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

export function table(header: string[], rows: string[][]): string {
  const widths = header.map((cell, i) => Math.max(cell.length, ...rows.map((row) => row[i].length)));
  const line = (cells: string[]) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

function formatSpread(spread: Spread | undefined): string {
  if (!spread) return '';
  const [median, min, max] = [spread.median, spread.min, spread.max].map(formatNumber);
  return min === max ? median : `${median} (${min}–${max})`;
}

export function comparisonTable({ title, rows }: Comparison): string {
  const metrics = METRICS.filter((metric) => rows.some((row) => row.metrics[metric]));
  const cells = (row: Row) => [
    row.name,
    ...metrics.map((metric) => formatSpread(row.metrics[metric])),
    row.problem?.replaceAll('|', '\\|') ?? String(row.runs),
  ];
  return table([title, ...metrics.map((metric) => METRIC_LABELS[metric]), 'Runs'], rows.map(cells));
}

export function targetTable(targets: Target[]): string {
  const cells = ({ what, atLeast, atMost, unit, measured, verdict }: Target) => [
    what,
    atLeast === undefined ? `≤ ${formatNumber(atMost)}${unit}` : `≥ ${formatNumber(atLeast)}${unit}`,
    Number.isFinite(measured) ? formatNumber(measured) + unit : '',
    verdict === 'missed' ? '**missed**' : verdict,
  ];
  return table(['What', 'Target', 'Measured', 'Verdict'], targets.map(cells));
}

export function details(sections: Figures[]): string {
  return sections
    .flatMap(({ title, comparisons }) => [`### ${title}`, ...comparisons.map(comparisonTable)])
    .join('\n\n');
}
