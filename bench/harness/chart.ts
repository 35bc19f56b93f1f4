// Results as an SVG of bar charts, one panel per comparison. Each panel has its own linear scale, from zero.
import { formatNumber } from './tables.js';

const COLUMNS = 3;
const MARGIN = 20;
const PANEL_WIDTH = 320;
const LABEL_WIDTH = 112;
const BAR_WIDTH = 128;
const ROW_HEIGHT = 21;
const HEADING_HEIGHT = 54;
const UNITS = { ms: 'ms', nsPerKey: 'ns' };
const STYLE = `text{font:12px Helvetica,Arial,sans-serif;fill:#24292f}.heading{font-size:14px;font-weight:bold}
.title{font-weight:bold}.note{fill:#57606a}.label{text-anchor:end}.ours{fill:#0969da}.peer{fill:#afb8c1}line{stroke:#24292f}`;

const escapeXml = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
const text = (x, y, content, style = '') => `<text x="${x}" y="${y}" class="${style}">${escapeXml(content)}</text>`;

function panel({ chart, rows }, left, top) {
  const metric = Object.keys(UNITS).find((name) => rows[0].metrics[name]);
  const longest = Math.max(...rows.map((row) => row.metrics[metric].max));
  const barLeft = left + LABEL_WIDTH;
  const widthOf = (value) => Math.max(1, Math.round((value / longest) * BAR_WIDTH));
  const bars = rows.map(({ name, peer, metrics }, i) => {
    const { median, min, max } = metrics[metric];
    const y = top + 8 + i * ROW_HEIGHT;
    return [
      text(barLeft - 6, y + 12, name, 'label'),
      `<rect x="${barLeft}" y="${y}" width="${widthOf(median)}" height="15" class="${peer ? 'peer' : 'ours'}"/>`,
      `<line x1="${barLeft + widthOf(min)}" x2="${barLeft + widthOf(max)}" y1="${y + 7.5}" y2="${y + 7.5}"/>`,
      text(barLeft + widthOf(max) + 5, y + 12, `${formatNumber(median)} ${UNITS[metric]}`),
    ].join('');
  });
  return [text(left, top, chart.panel, 'title'), ...bars];
}

/** Draws the comparisons that have a `chart: { heading, panel }`. */
export function chart(sections) {
  const charted = sections
    .flatMap((section) => section.comparisons)
    .map((comparison) => ({ ...comparison, rows: comparison.rows.filter((row) => row.runs > 0) }))
    .filter((comparison) => comparison.chart && comparison.rows.length > 0);
  const shapes = [];
  let top = 0;
  for (const heading of new Set(charted.map((comparison) => comparison.chart.heading))) {
    const panels = charted.filter((comparison) => comparison.chart.heading === heading);
    shapes.push(text(MARGIN, top + 30, heading, 'heading'));
    top += HEADING_HEIGHT;
    for (const [i, comparison] of panels.entries()) shapes.push(...panel(comparison, MARGIN + i * PANEL_WIDTH, top));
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
