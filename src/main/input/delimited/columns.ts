// Turns each key into the index of its column, or into an error that lists the columns.
import { DedupError } from '../../../shared/errors.js';
import type { Reading } from '../options.js';
import { columnsNamed, isColumnNumber } from './header.js';
import type { Row } from './sample.js';

function unknownKey(name: string, problem: string, names: readonly string[], reading: Reading): DedupError {
  const text = names.join('');
  const isGarbled = text.includes('\ufffd') || text.includes('\0');
  const listed = names.slice(0, 60).map((column) => JSON.stringify(column.slice(0, 60)));
  const columns = `The columns are ${listed.join(', ')}${names.length > listed.length ? ', ...' : ''}.`;
  const advice = isGarbled ? ` They are not UTF-8: try ${reading.spell('encoding')}.` : '';
  return new DedupError('ERR_DEDUP_UNKNOWN_KEY', `${name}: ${problem}\n${columns}${advice}`);
}

/** A number counts only where no column has it for a name. */
export function columnInHeader(key: string, names: readonly string[], name: string, reading: Reading): number {
  const columns = columnsNamed(key, names);
  if (columns.length === 1) return columns[0];
  if (columns.length > 1) {
    const problem = `several columns are named "${key}". Give its number: ${columns.map((at) => at + 1).join(' or ')}.`;
    throw unknownKey(name, problem, names, reading);
  }
  if (isColumnNumber(key) && Number(key) <= names.length) return Number(key) - 1;
  const numbers = /^\d+$/.test(key) ? `, and their numbers go from 1 to ${names.length}` : '';
  throw unknownKey(name, `no column is named "${key}"${numbers}.`, names, reading);
}

export function columnByNumber(key: string, rows: readonly Row[], name: string, reading: Reading): number {
  const width = Math.max(...rows.map((row) => row.fields.length));
  if (isColumnNumber(key) && Number(key) <= width) return Number(key) - 1;
  const problem = `with ${reading.spell('header', false)}, a key is a column number from 1 to ${width}, not "${key}"`;
  throw new DedupError('ERR_DEDUP_UNKNOWN_KEY', `${name}: ${problem}`);
}
