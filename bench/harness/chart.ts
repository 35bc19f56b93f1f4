// Results as an SVG of bar charts, one panel per comparison. Each panel has its own linear scale, from zero.
import type { Figures, Row } from './results.js';
import { headlines, TIME_UNITS, timeMetricOf } from './summary.js';
import { formatNumber } from './tables.js';

const COLUMNS = 3;
const MARGIN = 20;
const PANEL_WIDTH = 320;
const LABEL_WIDTH = 112;
const BAR_WIDTH = 128;
const ROW_HEIGHT = 21;
const HEADING_HEIGHT = 54;
const STYLE = `text{font:12px Helvetica,Arial,sans-serif;fill:#24292f}.heading{font-size:14px;font-weight:bold}
.title{font-weight:bold}.note{fill:#57606a}.label{text-anchor:end}.ours{fill:#0969da}.peer{fill:#afb8c1}line{stroke:#24292f}`;

const escapeXml = (text: string): string => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
const text = (x: number, y: number, content: string, style = ''): string =>
  `<text x="${x}" y="${y}" class="${style}">${escapeXml(content)}</text>`;

function panel(title: string, rows: Row[], left: number, top: number): string[] {
  const metric = timeMetricOf(rows);
  const times = rows.flatMap(({ name, peer, metrics: { [metric]: time } }) => (time ? { name, peer, ...time } : []));
  const longest = Math.max(...times.map(({ max }) => max));
  const barLeft = left + LABEL_WIDTH;
  const widthOf = (value: number) => Math.max(1, Math.round((value / longest) * BAR_WIDTH));
  const bars = times.map(({ name, peer, median, min, max }, i) => {
    const y = top + 8 + i * ROW_HEIGHT;
    return [
      text(barLeft - 6, y + 12, name, 'label'),
      `<rect x="${barLeft}" y="${y}" width="${widthOf(median)}" height="15" class="${peer ? 'peer' : 'ours'}"/>`,
      `<line x1="${barLeft + widthOf(min)}" x2="${barLeft + widthOf(max)}" y1="${y + 7.5}" y2="${y + 7.5}"/>`,
      text(barLeft + widthOf(max) + 5, y + 12, `${formatNumber(median)} ${TIME_UNITS[metric]}`),
    ].join('');
  });
  return [text(left, top, title, 'title'), ...bars];
}

/** Draws the comparisons that have a place in the chart. */
export function chart(sections: Figures[]): string {
  const shapes: string[] = [];
  let top = 0;
  for (const { heading, panels } of headlines(sections)) {
    shapes.push(text(MARGIN, top + 30, heading, 'heading'));
    top += HEADING_HEIGHT;
    for (const [i, each] of panels.entries()) {
      shapes.push(...panel(each.panel, each.rows, MARGIN + i * PANEL_WIDTH, top));
    }
    top += 8 + ROW_HEIGHT * Math.max(...panels.map(({ rows }) => rows.length));
  }
  shapes.push(text(MARGIN, top + 26, 'Shorter is faster. Bars are medians; lines span all runs.', 'note'));
  shapes.push(text(MARGIN, top + 44, sections[0].machine, 'note'));
  const [width, height] = [2 * MARGIN + COLUMNS * PANEL_WIDTH, top + 60];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>dedupstore and its peers: time taken</title>
<style>${STYLE}</style>
<rect width="${width}" height="${height}" fill="#fff"/>
${shapes.join('\n')}
</svg>
`;
}
