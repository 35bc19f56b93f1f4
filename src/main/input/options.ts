// The options that say how records are read, which the pool and the command share.

import { checkBoolean, checkChoice, checkFunction, checkNumber, checkString, wrongType } from '../../shared/checks.js';
import { MAX_KEY_PARTS } from '../../shared/records/scanner/abi.js';
import type { Format, OnError, Quote } from '../../shared/records/types.js';
import { encodingNamed } from './decoding/encodings.js';
import type { Notice } from './notices.js';

/** How records are read and compared. The command has a flag for each. */
export interface RecordOptions {
  /** Default: from a file's extension; else, with `key`, from the content; else `lines`. */
  format?: Format;
  /** Compare by these columns or JSON paths, such as `user.id` or `.tags[0]`. A column may be given by its number, from 1. */
  key?: string | number | readonly (string | number)[];
  /** One ASCII character. Default: detected among `,` `;` tab `|`. */
  delimiter?: string;
  /** Whether CSV or TSV starts with its column names. Default: true. */
  header?: boolean;
  /** How fields are quoted. Default: `double`, except that in TSV a quote that would hide whole rows is text. */
  quote?: Quote;
  /** Exactly this many lines stand above the header, and pass through. Default: titles are detected. */
  skipLines?: number;
  /** Keep every record whose key is empty or JSON `null`. */
  keepEmpty?: boolean;
  /** Compare after Unicode case folding. The output is unchanged. */
  ignoreCase?: boolean;
  /** Compare without white space at either end. The output is unchanged. */
  trim?: boolean;
  /** Records end in NUL. */
  zeroTerminated?: boolean;
  /** CR, a byte-order mark and encodings are data like any other. */
  binary?: boolean;
  /** For input that has no byte-order mark and is not UTF-8, such as `windows-1252`. The output is UTF-8. */
  encoding?: string;
  /** What to do with a malformed record. Default: `fail`. */
  onError?: OnError;
  /** Gets what the command would announce on stderr, such as a guessed header, wide rows or empty keys. */
  onNotice?: (notice: Notice) => void;
}

/** Checked options. */
export interface Reading {
  readonly format: Format | undefined;
  readonly keys: readonly string[];
  readonly delimiter: number | undefined;
  readonly header: boolean;
  readonly quote: Quote | undefined;
  readonly skipLines: number | undefined;
  readonly keepEmpty: boolean;
  readonly ignoreCase: boolean;
  readonly trim: boolean;
  readonly zeroTerminated: boolean;
  readonly binary: boolean;
  readonly encoding: string | undefined;
  readonly onError: OnError;
  readonly onNotice: (notice: Notice) => void;
  readonly spell: Spell;
}

/** An option as the user would write it, for messages. */
export type Spell = (option: keyof RecordOptions, value?: string | number | boolean) => string;

const spellInCode: Spell = (option, value) => (value === undefined ? option : `${option}: ${JSON.stringify(value)}`);

function checkKeys(name: string, key: RecordOptions['key']): string[] {
  const keys = key === undefined ? [] : [key].flat();
  if (keys.some((part) => typeof part !== 'string' && typeof part !== 'number')) {
    throw wrongType(name, 'a name, a column number or an array of them', key);
  }
  if (keys.length > MAX_KEY_PARTS) throw new RangeError(`${name} takes at most ${MAX_KEY_PARTS} names`);
  if (keys.includes('')) throw new RangeError(`${name} must not be empty`);
  return keys.map(String);
}

function checkDelimiter(name: string, value: unknown): number | undefined {
  const delimiter = checkString(name, value);
  if (delimiter === undefined) return undefined;
  const character = ['\\t', 'tab'].includes(delimiter) ? '\t' : delimiter;
  if (Buffer.byteLength(character) !== 1 || '"\r\n\0'.includes(character)) {
    throw new RangeError(`${name} must be one ASCII character other than a quote or a line end`);
  }
  return character.charCodeAt(0);
}

function checkEncoding(name: string, value: unknown): string | undefined {
  const label = checkString(name, value);
  if (label === undefined) return undefined;
  const encoding = encodingNamed(label);
  if (encoding) return encoding;
  throw new RangeError(`${name}: "${label}" is not a known encoding, such as windows-1252, shift_jis or utf-16le`);
}

function checkTogether(reading: Reading): void {
  const { format, spell } = reading;
  const refuse = (one: string, other: string): never => {
    throw new RangeError(`${one} cannot be used with ${other}`);
  };
  if (reading.binary && reading.encoding && reading.encoding !== 'utf-8') refuse(spell('encoding'), spell('binary'));
  if (format === 'lines' && reading.keys.length > 0) refuse(spell('key'), spell('format', format));
  if (format !== 'lines' && format !== 'jsonl') return;
  if (reading.delimiter) refuse(spell('delimiter'), spell('format', format));
  if (reading.quote) refuse(spell('quote'), spell('format', format));
}

/** Throws a `TypeError` or `RangeError` that names the option. */
export function checkRecordOptions(options: RecordOptions, spell: Spell = spellInCode): Reading {
  const flag = (name: keyof RecordOptions, fallback = false): boolean =>
    checkBoolean(spell(name), options[name]) ?? fallback;
  const reading: Reading = {
    format: checkChoice<Format>(spell('format'), options.format, ['lines', 'csv', 'tsv', 'jsonl']),
    keys: checkKeys(spell('key'), options.key),
    delimiter: checkDelimiter(spell('delimiter'), options.delimiter),
    header: flag('header', true),
    quote: checkChoice<Quote>(spell('quote'), options.quote, ['double', 'backslash', 'none']),
    skipLines: checkNumber(spell('skipLines'), options.skipLines, { isWhole: true }),
    keepEmpty: flag('keepEmpty'),
    ignoreCase: flag('ignoreCase'),
    trim: flag('trim'),
    zeroTerminated: flag('zeroTerminated'),
    binary: flag('binary'),
    encoding: checkEncoding(spell('encoding'), options.encoding),
    onError: checkChoice<OnError>(spell('onError'), options.onError, ['fail', 'keep', 'skip']) ?? 'fail',
    onNotice: checkFunction(spell('onNotice'), options.onNotice) ?? (() => {}),
    spell,
  };
  checkTogether(reading);
  return reading;
}
