// Tells, at little cost, that a small file is read just as an earlier one was, and gives no cause for a word.
//
// Such files can share a chunk. Any other is opened in full and read by itself, so that whatever is said about it has
// its own name and line. Saying no is therefore always safe.
import * as abi from '../../shared/records/scanner/abi.js';
import { CR, LF, QUOTE, threadScanner } from '../../shared/records/scanner.js';
import type { Dialect, Format } from '../../shared/records/types.js';
import { isSpace, signatureOf } from './decoding/signatures.js';
import { noticeHiddenRows } from './delimited/hidden.js';
import { DELIMITERS } from './format.js';
import { type Content, UTF8_BOM } from './input.js';
import { documentIn } from './json/document.js';
import { firstLineEnd } from './line-ends.js';
import type { Reading } from './options.js';

/** A bracket, a comment, or what a regular expression takes for a space. */
const DOCUMENT_STARTS = new Set(Buffer.from('[{/\xa0', 'latin1'));
const mayStartDocument = (byte: number): boolean => DOCUMENT_STARTS.has(byte) || isSpace(byte);

function hasLoneCr(bytes: Buffer): boolean {
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) return true;
  return false;
}

/** Whether other inputs can be judged by this one. */
export function isModel({ dialect, head, notices, listLines }: Content, { encoding, skipLines }: Reading): boolean {
  if (dialect.loneCr || listLines || notices.length > 0 || skipLines || (encoding ?? 'utf-8') !== 'utf-8') return false;
  if (!head) return true;
  return !head.isEmpty && head.titles.length === 0 && (dialect.header?.columns ?? dialect.columns) === dialect.columns;
}

export class Likeness {
  readonly #dialect: Dialect;
  readonly #header: Uint8Array;
  readonly #isNamed: boolean;
  readonly #reading: Reading;
  /** Delimiters that another file might be found to have, where no header tells. */
  readonly #rivals: readonly number[];

  /** `format` is what the options or the files' names call for. */
  constructor({ dialect, head }: Content, format: Format | undefined, reading: Reading) {
    this.#dialect = { ...dialect, onError: 'fail' };
    this.#header = head?.header ?? new Uint8Array(0);
    this.#isNamed = format !== undefined;
    this.#reading = reading;
    const isSettled = format === 'tsv' || reading.delimiter !== undefined || (head?.names.length ?? 0) > 1;
    this.#rivals = isSettled ? [] : DELIMITERS.filter((byte) => byte !== dialect.delimiter);
  }

  /** Where the text of a whole file starts, or -1 if it is not plain text. */
  textStart(bytes: Buffer): number {
    const { binary, zeroTerminated } = this.#reading;
    const signature = signatureOf(bytes);
    if (signature !== undefined && signature !== 'utf-8') return -1;
    if (!binary && !zeroTerminated && (bytes.includes(0) || hasLoneCr(bytes))) return -1;
    return signature && !binary ? UTF8_BOM.length : 0;
  }

  /** What a text's last record lacks. */
  missingEnding(text: Buffer): string {
    const { terminator, stripCr, ending } = this.#dialect;
    if (text[text.length - 1] === terminator) return '';
    return stripCr ? firstLineEnd(text) : ending;
  }

  /** Where the records of a text that ends in a terminator start, or -1 if it must be read by itself. */
  recordsStart(text: Buffer, name: string): number {
    const { syntax } = this.#dialect;
    if (syntax === 'lines') return this.#areLines(text, name) ? 0 : -1;
    if (syntax === 'delimited') return this.#areRows(text) ? this.#header.length : -1;
    const isJson = this.#isNamed || (text[0] === 0x7b && text[1] === QUOTE);
    return isJson && this.#isWellFormed(text) ? 0 : -1;
  }

  #areLines(text: Buffer, name: string): boolean {
    const lines = this.#dialect;
    if (this.#reading.format === 'lines' || this.#reading.zeroTerminated) return true;
    if (mayStartDocument(text[0]) && documentIn(text, true, { name, lines, isJsonLines: false })) return false;
    return !text.includes(QUOTE) || noticeHiddenRows(text, name, lines, this.#reading).length === 0;
  }

  #areRows(text: Buffer): boolean {
    const { quoting, columns } = this.#dialect;
    const header = this.#header;
    const hasHeader = header.length > 0;
    if (hasHeader ? !text.subarray(0, header.length).equals(header) : mayStartDocument(text[0])) return false;
    if (this.#rivals.some((byte) => text.includes(byte))) return false;
    const rows = text.subarray(header.length);
    if (rows.length === 0) return true;
    if (!this.#isWellFormed(rows)) return false;
    const scanner = threadScanner();
    for (let sign = 0; sign < abi.SIGNS; sign++) {
      if (sign !== abi.SIGN_QUOTED_KEY && scanner.get(abi.SIGN_WORDS + 2 * sign) > 0) return false;
    }
    // Whether a quote may open a cell of several lines is guessed for each file.
    const isGuessed = quoting === 'likely' || quoting === 'unlikely';
    if (isGuessed && scanner.get(abi.RECORDS) !== scanner.countLines(0, rows.length)) return false;
    return hasHeader || (scanner.get(abi.KEYLESS) === 0 && scanner.get(abi.COLUMNS) === columns);
  }

  #isWellFormed(records: Buffer): boolean {
    return threadScanner().scanBytes(records, this.#dialect, true) === records.length;
  }
}
