// Checks that the inputs fit together in one output, and says what that output starts with.
import { DedupError } from '../../shared/errors.js';
import { TAB } from '../../shared/records/scanner.js';
import { UsageError } from '../cli/failure.js';
import type { Head } from '../input/delimited/head.js';
import { looseName } from '../input/delimited/header.js';
import { type Content, UTF8_BOM } from '../input/input.js';

const COMMA = 0x2c;
const SYNTAX_NAMES = { lines: 'lines', delimited: 'a table', json: 'JSON Lines' };

/** What to write before an input's records. */
export interface Preamble {
  readonly output: Uint8Array;
  /** A table's duplicates get its header too, so that they are a table themselves. */
  readonly duplicates: Uint8Array;
}

const showDelimiter = ({ dialect: { delimiter } }: Content): string =>
  delimiter === undefined ? 'nothing' : JSON.stringify(String.fromCharCode(delimiter));

export class Preambles {
  readonly #hasCounts: boolean;
  #firstRead: Content | undefined;
  #firstDelimited: Content | undefined;
  #bom: Uint8Array[] | undefined;

  constructor(hasCounts: boolean) {
    this.#hasCounts = hasCounts;
  }

  /** The byte between a count and its record. */
  get countSeparator(): number {
    return this.#firstDelimited ? (this.#firstDelimited.dialect.delimiter ?? COMMA) : TAB;
  }

  /** Keys from two kinds of input would never be equal, and the run would seem to work. */
  checkSyntax(content: Content): void {
    if (content.head?.isEmpty) return;
    this.#firstRead ??= content;
    const [first, later] = [this.#firstRead, content].map(({ dialect }) => SYNTAX_NAMES[dialect.syntax]);
    if (first === later) return;
    throw new UsageError(
      `${this.#firstRead.name} is read as ${first} but ${content.name} as ${later}. Use --format to read both one way.`,
    );
  }

  /** For each input that is not excluded, in order. */
  preambleOf(content: Content): Preamble {
    const isFirst = this.#bom === undefined;
    this.#bom ??= content.hadBom ? [UTF8_BOM] : [];
    const output = isFirst ? [...this.#bom] : [];
    const duplicates = [];
    const { head } = content;
    if (head && !head.isEmpty && this.#firstDelimited) {
      this.#checkColumns(this.#firstDelimited, content, head);
    } else if (head && !head.isEmpty) {
      this.#firstDelimited = content;
      const hasCountName = this.#hasCounts && head.header.length > 0;
      const countName = Buffer.from(hasCountName ? `count${String.fromCharCode(this.countSeparator)}` : '');
      output.push(head.titles, countName, head.header);
      duplicates.push(...this.#bom, head.header);
    }
    return { output: Buffer.concat(output), duplicates: Buffer.concat(duplicates) };
  }

  /** A later table that lacks a key column is not wrong usage: its columns differ from the first one's. */
  explain(error: unknown): unknown {
    if (!(error instanceof DedupError && error.code === 'ERR_DEDUP_UNKNOWN_KEY' && this.#firstDelimited)) return error;
    return new Error(`${error.message} They differ from those of ${this.#firstDelimited.name}.`);
  }

  #checkColumns(first: Content, later: Content, { names }: Head): void {
    const expected = (first.head as Head).names;
    const same = (name: string, column: number): boolean => looseName(name) === looseName(expected[column]);
    if (names.length !== expected.length || !names.every(same)) {
      throw new Error(
        `${later.name} has other columns than ${first.name}: ${names.join(', ')}\nExpected: ${expected.join(', ')}`,
      );
    }
    if (later.dialect.delimiter !== first.dialect.delimiter) {
      throw new Error(
        `${later.name} separates its columns with ${showDelimiter(later)}, but ${first.name} with ${showDelimiter(first)}`,
      );
    }
  }
}
