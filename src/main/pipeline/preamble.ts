// Checks that the inputs fit together in one output, and says what that output starts with.
import { DedupError } from '../../shared/errors.js';
import { TAB } from '../../shared/records/scanner.js';
import type { Head } from '../input/delimited/head.js';
import { looseName } from '../input/delimited/header.js';
import { type Content, UTF8_BOM } from '../input/input.js';
import { showByte } from '../input/notices.js';
import type { Spell } from '../input/options.js';

const COMMA = 0x2c;
const SYNTAX_NAMES = { lines: 'lines', delimited: 'CSV or TSV', json: 'JSON Lines' };

/** What to write before an input's records. */
export interface Preamble {
  readonly kept: Uint8Array;
  /** Dropped rows get the header too, so that they can be read by themselves. */
  readonly dropped: Uint8Array;
}

const showDelimiter = ({ dialect: { delimiter } }: Content): string =>
  delimiter === undefined ? 'nothing' : showByte(delimiter);

function checkNames(first: Content, later: Content): void {
  const [expected, names] = [first, later].map(({ head }) => (head as Head).names);
  const same = (name: string, column: number): boolean => looseName(name) === looseName(expected[column]);
  if (names.length === expected.length && names.every(same)) return;
  throw new Error(
    `${later.name} has other columns than ${first.name}: ${names.join(', ')}\nExpected: ${expected.join(', ')}`,
  );
}

function checkDelimiter(first: Content, later: Content): void {
  if (later.dialect.delimiter === first.dialect.delimiter) return;
  throw new Error(
    `${later.name} separates its columns with ${showDelimiter(later)}, but ${first.name} with ${showDelimiter(first)}`,
  );
}

/** Whole rows are compared field by field, so the delimiter may differ but the columns may not. */
function checkExcluded(first: Content, excluded: Content): void {
  checkNames(first, excluded);
  const [expected, widths] = [first, excluded].map(({ head }) => (head as Head).widths);
  if (widths.some((width) => expected.includes(width))) return;
  throw new Error(`${excluded.name} has other columns than ${first.name}: ${widths[0]}, not ${expected[0]}`);
}

export class Preambles {
  readonly #spell: Spell;
  #firstRead: Content | undefined;
  #firstDelimited: Content | undefined;
  /** Those that are compared by whole rows. */
  readonly #excluded: Content[] = [];
  #bom: Uint8Array[] | undefined;

  constructor(spell: Spell) {
    this.#spell = spell;
  }

  /** The byte between an added column and its record. */
  get separator(): number {
    return this.#firstDelimited ? (this.#firstDelimited.dialect.delimiter ?? COMMA) : TAB;
  }

  /** Keys from two kinds of input would never be equal, and the run would seem to work. */
  checkSyntax(content: Content): void {
    if (content.head?.isEmpty || content.listLines) return;
    this.#firstRead ??= content;
    const [first, later] = [this.#firstRead, content].map(({ dialect }) => SYNTAX_NAMES[dialect.syntax]);
    if (first === later) return;
    throw new DedupError(
      'ERR_DEDUP_MIXED_FORMATS',
      `${this.#firstRead.name} is read as ${first} but ${content.name} as ${later}. Use ${this.#spell('format')} to read both one way.`,
    );
  }

  /** Before any input that is not excluded. */
  addExcluded(content: Content): void {
    if (content.head && !content.head.isEmpty && content.dialect.keys.length === 0) this.#excluded.push(content);
  }

  /** For each input that is not excluded, in order. */
  preambleOf(content: Content, addedColumn: string | undefined): Preamble {
    const isFirst = this.#bom === undefined;
    this.#bom ??= content.hadBom ? [UTF8_BOM] : [];
    const kept = isFirst ? [...this.#bom] : [];
    const dropped = [];
    const { head } = content;
    // Above a header that is not printed again, they would pass for rows.
    if (!this.#firstDelimited) kept.push(content.skipped);
    if (head && !head.isEmpty && this.#firstDelimited) {
      checkNames(this.#firstDelimited, content);
      checkDelimiter(this.#firstDelimited, content);
    } else if (head && !head.isEmpty) {
      this.#firstDelimited = content;
      for (const excluded of this.#excluded) checkExcluded(content, excluded);
      const isNamed = addedColumn !== undefined && head.header.length > 0;
      const name = Buffer.from(isNamed ? `${addedColumn}${String.fromCharCode(this.separator)}` : '');
      kept.push(head.titles, name, head.header);
      dropped.push(...this.#bom, head.header);
    }
    return { kept: Buffer.concat(kept), dropped: Buffer.concat(dropped) };
  }

  /** A later input that lacks a key column is not wrong usage: its columns differ from the first one's. */
  explain(error: unknown): unknown {
    if (!(error instanceof DedupError && error.code === 'ERR_DEDUP_UNKNOWN_KEY' && this.#firstDelimited)) return error;
    return new Error(`${error.message} They differ from those of ${this.#firstDelimited.name}.`);
  }
}
