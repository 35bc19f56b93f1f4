// Reads an excluded input in the light of those that are deduplicated: it is like them, or a plain list of their keys.
import { DedupError } from '../../shared/errors.js';
import type { Dialect } from '../../shared/records/types.js';
import { findHead, type Head, type HeadSource } from './delimited/head.js';
import { columnsNamed, isColumnNumber } from './delimited/header.js';
import type { Notice } from './notices.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';

const PIECE_BYTES = 256 << 10;
const JSON_SCALAR = /^(-?(\d+(\.\d+)?(e[+-]?\d+)?|Infinity)|NaN|true|false|null|".*")$/is;

/** The head of a delimited input, or the error of one that lacks the keys. */
async function tryHead(buffer: ReadBuffer, source: HeadSource, reading: Reading): Promise<Head | DedupError> {
  try {
    return await findHead(buffer, source, reading);
  } catch (error) {
    if (error instanceof DedupError && error.code === 'ERR_DEDUP_UNKNOWN_KEY') return error;
    throw error;
  }
}

/**
 * For one key, or whole rows of one column. Returns what to announce if the input is a list, and nothing if it has
 * columns of its own. `isNamed` says that its name calls it delimited.
 */
export async function judgeList(
  buffer: ReadBuffer,
  source: HeadSource,
  isNamed: boolean,
  reading: Reading,
): Promise<Notice[] | undefined> {
  const { keys, header: hasHeader } = reading;
  if (keys.length === 0) return isNamed ? undefined : [];
  const head = await tryHead(buffer, source, reading);
  if (!(head instanceof DedupError)) {
    const hasColumns = head.isEmpty || head.widths[0] > 1 || (!hasHeader && head.dialect.columns !== 1);
    const namesKey = !isColumnNumber(keys[0]) && columnsNamed(keys[0], head.names).length > 0;
    return hasColumns || isNamed || namesKey ? undefined : [];
  }
  // Under titles, or with the key's column missing, only the rows' shape can tell.
  const { widths } = await findHead(buffer, source, { ...reading, keys: [], header: false });
  const hasColumns = widths.filter((width) => width > 1).length * 2 > widths.length;
  if (hasColumns && isNamed) return undefined;
  const message = `${source.name} has no column "${keys[0]}", so each of its lines was taken for one key.`;
  return hasColumns || (isNamed && hasHeader) ? [{ code: 'DEDUP_GUESSED_LIST', message }] : [];
}

/** Each line is one field, whose quotes count if they pair up on that line. */
export function listAsColumn(lines: Dialect, model: Dialect, { quote }: Reading): Dialect {
  const keys = model.keys.length > 0 ? [0] : [];
  return { ...lines, syntax: 'delimited', keys, columns: 1, quoting: quote === 'none' ? quote : 'unlikely' };
}

/** A list cannot say whether `1` is a string or a number, so it stands for both. */
function recordsOf(line: string): string {
  const text = line.replace(/[^ !#-[\]-\xff]/g, (byte) => JSON.stringify(byte).slice(1, -1));
  const value = line.trim();
  return `["${text}"]\n${JSON_SCALAR.test(value) ? `[${value}]\n` : ''}`;
}

/** The list as JSON Lines, each an array of one key. Lines that only look like JSON values are to be skipped. */
export async function* listAsJson(from: ReadBuffer, lines: Dialect): AsyncGenerator<Uint8Array> {
  const lineEnd = lines.loneCr ? /[\r\n]/ : String.fromCharCode(lines.terminator);
  const convert = (texts: string[]): Buffer => {
    const keys = texts.map((text) => (lines.stripCr && text.endsWith('\r') ? text.replace(/\r+$/, '') : text));
    const bare = lines.skipsBom ? keys.map((key) => key.replace(/^(\xef\xbb\xbf)+/, '')) : keys;
    return Buffer.from(bare.filter(Boolean).map(recordsOf).join(''), 'latin1');
  };
  let rest = '';
  for await (const piece of from.drain(PIECE_BYTES)) {
    const texts = piece.toString('latin1').split(lineEnd);
    texts[0] = rest + texts[0];
    rest = texts.pop() as string;
    yield convert(texts);
  }
  yield convert([rest]);
}

export const dialectOfJsonList = (lines: Dialect): Dialect => ({
  ...lines,
  syntax: 'json',
  keys: ['0'],
  terminator: 0x0a,
  loneCr: false,
  ending: '\n',
  onError: 'skip',
});
