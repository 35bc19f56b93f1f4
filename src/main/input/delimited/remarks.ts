// Finds the header under any number of remarks or titles, whose own commas and quotes must not sway the delimiter.
import { DELIMITERS } from '../format.js';
import { type Choice, chooseSplit, type Search } from './delimiter.js';
import { firstRowIfItFits, hasColumnsFor, isColumnNumber } from './header.js';
import { commonWidth, type Sample, shareOf, sliceOf, splitSample } from './sample.js';

const REMARK = /^"?(#|\/\/|\/\*|%|!|@|;[ ;]*[^;]*$|--|\*|>)/;
/** No column's name starts like this. */
const SURE_REMARK = /^(##|(#|\/\/|%|--) )/;
/** A key's name can be anywhere in the data, so only its first lines are tried as the header. */
const MAX_CANDIDATES = 50;

/** A line that is not blank. Its end is past the terminator. */
export interface Line {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** The rows, and the lines above those. */
export interface Layout extends Choice {
  readonly above: readonly Line[];
  /** Where the rows' offsets count from. */
  readonly start: number;
}

function* linesOf({ bytes, lines }: Sample): Generator<Line> {
  const pattern = lines.loneCr ? /[^\r\n]*(\r\n?|\n)/gy : lines.terminator === 0 ? /[^\0]*\0/gy : /[^\n]*\n/gy;
  for (const { 0: text, index: start } of bytes.toString('latin1').matchAll(pattern)) {
    if (/[^\s\0]/.test(text)) yield { start, end: start + text.length, text };
  }
}

export function leadingRemarks(sample: Sample): Line[] {
  const remarks = [];
  for (const line of linesOf(sample)) {
    if (!REMARK.test(line.text)) break;
    remarks.push(line);
  }
  return remarks;
}

const fieldsOf = (sample: Sample, { start, end }: Line, delimiter: number | undefined): string[] =>
  splitSample(sliceOf(sample, start, end), delimiter).rows[0]?.fields ?? [];

/** Takes this one of the lines for the header, if it has the keys. */
function startingAt(
  sample: Sample,
  lines: readonly Line[],
  index: number,
  search: Search,
  keys: readonly string[],
): Layout {
  const { start } = lines[index];
  const choice = chooseSplit(sliceOf(sample, start), { ...search, findHeader: firstRowIfItFits(keys) });
  return { ...choice, above: lines.slice(0, index), start };
}

/** As in VCF, where the last remark names the columns. */
function endsInHeader(sample: Sample, remarks: readonly Line[], { dialect, rows }: Choice): boolean {
  const [before, last] = remarks.slice(-2).map((line) => fieldsOf(sample, line, dialect.delimiter));
  const hasSpaces = (fields: string[]): boolean => fields.slice(1).every((field) => field.startsWith(' '));
  const isProse = last[0]?.startsWith('##') || (hasSpaces(last) && !hasSpaces(rows[0].fields));
  return last.length === dialect.columns && before.length !== dialect.columns && !isProse;
}

/** For two or more remarks with rows below them. Returns nothing if they are rather rows themselves. */
export function belowRemarks(
  sample: Sample,
  remarks: readonly Line[],
  search: Search,
  keys: readonly string[],
): Layout | undefined {
  const { end } = remarks[remarks.length - 1];
  const below = { ...chooseSplit(sliceOf(sample, end), search), above: remarks, start: end };
  if (below.rows.length === 0 || below.header < 0) return undefined;
  const { delimiter, columns } = below.dialect;
  const isRow = (line: Line): boolean =>
    !SURE_REMARK.test(line.text) && fieldsOf(sample, line, delimiter).length === columns;
  if (!keys.every(isColumnNumber)) {
    const first = fieldsOf(sample, remarks[0], delimiter);
    return isRow(remarks[0]) && hasColumnsFor(first, keys) ? undefined : below;
  }
  if (columns === 1) return remarks.every((line) => SURE_REMARK.test(line.text)) && keys.length > 0 ? below : undefined;
  if (isRow(remarks[0]) && isRow(remarks[1])) return undefined;
  if (below.header > 0 || !endsInHeader(sample, remarks, below)) return below;
  return startingAt(sample, remarks, remarks.length - 1, { ...search, given: delimiter }, keys);
}

/** Whether the rows below are like the header, and the lines above are not. */
function standsOut(sample: Sample, { above, rows, dialect }: Layout): boolean {
  const width = rows[0].fields.length;
  const titles = above.filter((line) => !REMARK.test(line.text)).slice(-100);
  const rowsAbove = titles.filter((line) => fieldsOf(sample, line, dialect.delimiter).length >= width);
  const isRegular = commonWidth(rows).width === width || shareOf(rows, (row) => row.fields.length > 1) > 0.9;
  return width > 1 && isRegular && rowsAbove.length * 2 < Math.max(titles.length, 1);
}

/** Looks through the whole sample for a line that names the keys. */
export function searchByName(sample: Sample, search: Search, keys: readonly string[]): Layout | undefined {
  const name = keys.find((key) => !isColumnNumber(key)) ?? keys[0];
  const word = (/[!#-[\]-~]+/.exec(name)?.[0] ?? Buffer.from(name).toString('latin1')).toLowerCase();
  const lines: Line[] = [];
  let candidates = 0;
  for (const line of linesOf(sample)) {
    lines.push(line);
    if (!line.text.toLowerCase().includes(word)) continue;
    const delimiters = search.given === undefined ? DELIMITERS : [search.given];
    const present = delimiters.filter((byte) => line.text.includes(String.fromCharCode(byte)));
    if (!present.some((byte) => hasColumnsFor(fieldsOf(sample, line, byte), keys))) continue;
    const layout = startingAt(sample, lines, lines.length - 1, search, keys);
    if (layout.header === 0 && standsOut(sample, layout)) return layout;
    if (++candidates === MAX_CANDIDATES) break;
  }
  return undefined;
}
