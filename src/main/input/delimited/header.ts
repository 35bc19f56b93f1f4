// Tells a header from the title rows above it, and finds the key columns in it.
// Titles are not deduplicated, so a row counts as one only on good evidence.
import { foldCase } from '../../../shared/records/case-fold.js';
import { commonWidth, type Row } from './sample.js';

const MAX_TITLE_ROWS = 30;

/** A column name without its case and the spaces around it. */
export const looseName = (name: string): string => [...name.trim().normalize()].map(foldCase).join('');

/** Every column that fits: those named exactly so, or else those named loosely so. */
export function columnsNamed(key: string, names: readonly string[]): number[] {
  const where = (fits: (name: string) => boolean): number[] =>
    names.flatMap((name, column) => (fits(name) ? [column] : []));
  const exact = where((name) => name === key);
  return exact.length > 0 ? exact : where((name) => looseName(name) === looseName(key));
}

export const isColumnNumber = (key: string): boolean => /^[1-9]\d*$/.test(key);

/** Whether these names give each key a column, by its name or its number. */
export const hasColumnsFor = (names: readonly string[], keys: readonly string[]): boolean =>
  keys.every((key) => columnsNamed(key, names).length > 0 || (isColumnNumber(key) && Number(key) <= names.length));

const followsEmptyRow = (rows: readonly Row[], index: number): boolean => rows[index].start > rows[index - 1].end;
const isLoneCell = (row: Row): boolean => row.filled === 1 && row.fields[0].trim() !== '';

/** The first row that names every key and has only titles above it, or -1. A row as wide as most is preferred. */
function headerByKeys(rows: readonly Row[], keys: readonly string[]): number {
  const isHeader = (row: Row, index: number): boolean => {
    if (row.isMalformed || !keys.every((key) => columnsNamed(key, row.fields).length > 0)) return false;
    const isTitle = (above: Row): boolean => above.filled < row.filled || above.fields[0].startsWith('#');
    return rows.slice(0, index).every(isTitle) || (index <= MAX_TITLE_ROWS / 3 && followsEmptyRow(rows, index));
  };
  const fitting = rows.slice(0, MAX_TITLE_ROWS + 1).filter(isHeader);
  const { width } = commonWidth(rows);
  const isFull = (row: Row): boolean => row.fields.length >= width && !isLoneCell(row);
  return rows.indexOf(fitting.find(isFull) ?? fitting[0]);
}

/** With no key to go by: the first row, unless lone cells or a block of narrow rows stand above wider ones. */
function headerByShape(rows: readonly Row[]): number {
  const { width } = commonWidth(rows);
  const texts = rows.map((row) => row.fields.join('\0'));
  const isUnique = (index: number): boolean => texts.indexOf(texts[index]) === texts.lastIndexOf(texts[index]);
  const header = rows.findIndex((row) => row.fields.length >= width && row.filled * 2 > width);
  if (header <= 0 || header > MAX_TITLE_ROWS) return 0;
  const isSetApart = followsEmptyRow(rows, header);
  const isTitle = (row: Row, index: number): boolean =>
    isUnique(index) && (isLoneCell(row) || isSetApart || row.fields[0].startsWith('#'));
  const body = rows.slice(header);
  const isRegular = commonWidth(body).rows * 2 > body.length && (body.length > 1 || header === 1);
  return isRegular && rows.slice(0, header).every(isTitle) ? header : 0;
}

/** The index of the header among the rows, or -1 if none has the keys. */
export type FindHeader = (rows: readonly Row[]) => number;

export function firstRowIfItFits(keys: readonly string[]): FindHeader {
  return (rows) => (hasColumnsFor(rows[0]?.fields ?? [], keys) ? 0 : -1);
}

/** A number is no evidence of where the header is, since any row of data may hold it. */
export function guessHeader(keys: readonly string[]): FindHeader {
  const names = keys.filter((key) => !isColumnNumber(key));
  return (rows) => {
    const index = names.length > 0 ? headerByKeys(rows, names) : headerByShape(rows);
    return hasColumnsFor(rows[index]?.fields ?? [], keys) ? index : headerByKeys(rows, keys);
  };
}
