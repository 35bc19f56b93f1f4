// The host side of the scanner module: lays out its memory, and gives typed views of what it finds.
// A thread has one scanner and uses it only within a synchronous call. Any call may grow the memory and void all views.
import base64 from '#wasm/scanner';
import type { KeySlices } from '../keys/slices.js';
import { encode } from '../keys/wtf8.js';
import { HASH_SECRET_BYTES } from '../layout.js';
import { fillRandom } from '../random.js';
import { foldCodePoint } from './case-fold.js';
import * as abi from './scanner/abi.js';
import type { Dialect, Quoting, Records } from './types.js';

export const LF = 0x0a;
export const CR = 0x0d;
export const TAB = 0x09;
export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
const DOT = 0x2e;
/** Stands between the steps of a path whose names may hold any text: it is no byte of UTF-8. */
const STEP_SEPARATOR = 0xff;
const PAGE_BYTES = 65536;
/** Up to this size, room for a record at every byte spares a pass. What is not used is not touched. */
const MAX_UNCOUNTED_BYTES = 2 << 20;

const FORMATS = { lines: abi.FORMAT_LINES, delimited: abi.FORMAT_DELIMITED, json: abi.FORMAT_JSON };
const ERROR_FLAGS = { fail: 0, keep: abi.KEEP_MALFORMED, skip: abi.SKIP_MALFORMED };
const QUOTING_FLAGS: Partial<Record<Quoting, number>> = {
  likely: abi.WATCH_QUOTES | abi.LOOSE_QUOTES,
  unlikely: abi.WATCH_QUOTES | abi.LOOSE_QUOTES | abi.PREFER_ROWS,
};

/** The arrays that follow the input, each with its bytes per record. */
const ARRAYS = [
  [abi.RECORD_ENDS_AT, 4],
  [abi.KEY_STARTS_AT, 4],
  [abi.KEY_ENDS_AT, 4],
  [abi.WORDS_AT, 4],
  [abi.EMPTY_RECORDS_AT, 4],
  [abi.VERDICTS_AT, 1],
  [abi.ANSWERS_AT, 1],
];

interface ScannerExports {
  readonly memory: WebAssembly.Memory;
  scan(from: number, stop: number, limit: number, isLast: boolean): number;
  countLines(from: number, limit: number): number;
  applyAnswers(): void;
  findAnswers(answer: number): number;
  dropFound(): void;
  dropUnticketed(): void;
  rebaseEnds(first: number): void;
  packDropped(first: number): number;
  packSurvivors(first: number): number;
  packKeys(to: number): number;
  partitionKeys(to: number): number;
}

const pastSlack = (address: number): number => Math.ceil(address / 64) * 64 + abi.SLACK_BYTES;

function flagsOf(dialect: Dialect): number {
  return (
    (dialect.stripCr ? abi.STRIP_CR : 0) |
    (dialect.ignoreCase ? abi.IGNORE_CASE : 0) |
    (dialect.trim ? abi.TRIM : 0) |
    (dialect.delimiter === TAB ? abi.LOOSE_QUOTES : 0) |
    (dialect.skipsBom ? abi.SKIP_BOM : 0) |
    (dialect.keepEmpty ? abi.KEEP_EMPTY : 0) |
    // In a keyed list of one column, a value that equals the column's name is a value like any other.
    (dialect.header?.columns === 1 && dialect.keys.length > 0 ? abi.HEADER_NEEDS_BOM : 0) |
    (QUOTING_FLAGS[dialect.quoting ?? 'double'] ?? 0) |
    ERROR_FLAGS[dialect.onError]
  );
}

/** Whether a quote that is never closed lets the reading go on. */
export const survivesOpenQuote = (dialect: Dialect): boolean =>
  dialect.syntax === 'delimited' && (dialect.onError !== 'fail' || (flagsOf(dialect) & abi.LOOSE_QUOTES) !== 0);

const joinSteps = (steps: readonly string[]): Buffer =>
  Buffer.concat(steps.flatMap((step) => [Buffer.of(STEP_SEPARATOR), encode(step)])).subarray(1);

/** Offsets are from the input's start. */
export class Scanner {
  readonly wasm: ScannerExports;
  #bytes = Buffer.alloc(0);
  #words = new Uint32Array(0);
  #inputAt = pastSlack(abi.CONSTANTS_AT);

  constructor() {
    const module = new WebAssembly.Module(Buffer.from(base64, 'base64'));
    this.wasm = new WebAssembly.Instance(module, { unicode: { foldCodePoint } }).exports as unknown as ScannerExports;
    this.#reserve(this.#inputAt);
  }

  get(word: number): number {
    this.#refresh();
    return this.#words[word];
  }

  configure(dialect: Dialect): void {
    let at = abi.CONSTANTS_AT;
    const place = (bytes: Uint8Array): number => {
      this.#reserve(at + bytes.length);
      this.#bytes.set(bytes, at);
      at += bytes.length;
      return at - bytes.length;
    };
    this.#setKeyParts(dialect, place);
    this.#set(abi.HEADER_AT, dialect.header ? place(dialect.header.bytes) : 0);
    this.#set(abi.HEADER_BYTES, dialect.header?.bytes.length ?? 0);
    this.#set(abi.HEADER_COLUMNS, dialect.header?.columns ?? 0);
    this.#set(abi.USUAL_COLUMNS, dialect.columns ?? 0);
    this.#set(abi.QUOTE_BYTE, dialect.quoting === 'none' ? dialect.terminator : QUOTE);
    this.#set(abi.ESCAPE_BYTE, dialect.quoting === 'backslash' ? BACKSLASH : dialect.terminator);
    this.#set(abi.FORMAT, FORMATS[dialect.syntax]);
    this.#set(abi.FLAGS, flagsOf(dialect));
    this.#set(abi.TERMINATOR, dialect.terminator);
    this.#set(abi.OTHER_TERMINATOR, dialect.loneCr ? CR : dialect.terminator);
    this.#set(abi.DELIMITER, dialect.delimiter ?? dialect.terminator);
    this.#inputAt = pastSlack(at);
  }

  /** Returns the address of zeroed bytes that stay. Only for a new scanner that is never configured. */
  setAside(sizeBytes: number): number {
    const at = this.#inputAt;
    this.#inputAt = pastSlack(at + sizeBytes);
    this.#reserve(this.#inputAt);
    return at;
  }

  /** Where to put the input. What an earlier call put there stays. */
  input(sizeBytes: number): Buffer {
    this.#reserve(this.#inputAt + sizeBytes);
    this.#bytes[this.#inputAt - 1] = 0;
    return this.#bytes.subarray(this.#inputAt, this.#inputAt + sizeBytes);
  }

  countLines(from: number, limit: number): number {
    return this.wasm.countLines(this.#inputAt + from, this.#inputAt + limit);
  }

  /** Makes room for the results of scanning an input of this size with at most this many records. */
  layOut(inputBytes: number, records: number): void {
    this.#set(abi.INPUT_AT, this.#inputAt);
    let at = pastSlack(this.#inputAt + inputBytes);
    for (const [word, bytesPerRecord] of ARRAYS) {
      this.#set(word, at);
      at = pastSlack(at + records * bytesPerRecord);
    }
    this.#set(abi.SCRATCH_AT, at);
    this.#reserve(at + inputBytes);
  }

  /** Finds the records that start in `from .. stop`, and returns where the next one starts. */
  scan(from: number, stop: number, limit: number, isLast: boolean): number {
    const at = this.#inputAt;
    return this.wasm.scan(at + from, at + stop, at + limit, isLast) - at;
  }

  /** Scans bytes that end in a terminator, and returns how many of them are whole records. */
  scanBytes(bytes: Uint8Array, dialect: Dialect, isLast: boolean): number {
    this.configure(dialect);
    // An LF that earlier input left after a last CR would join it.
    this.input(bytes.length + 1)
      .fill(0, bytes.length)
      .set(bytes);
    this.layOut(bytes.length, bytes.length <= MAX_UNCOUNTED_BYTES ? bytes.length : this.countLines(0, bytes.length));
    return this.scan(0, bytes.length, bytes.length, isLast);
  }

  /** Takes in records as if they had just been scanned. */
  load(records: Records, pending: number): void {
    this.input(records.bytes.length).set(records.bytes);
    this.layOut(records.bytes.length, records.ends.length);
    this.#set(abi.RECORDS, records.ends.length);
    this.#set(abi.KEYS, pending);
    this.ends.set(records.ends);
    this.verdicts.set(records.verdicts);
  }

  /** Takes in keys as if they had just been scanned. */
  loadKeys(keys: KeySlices): void {
    this.input(keys.data.length).set(keys.data);
    this.layOut(keys.data.length, keys.starts.length);
    this.#set(abi.KEYS, keys.starts.length);
    this.#set(abi.SCRATCH_END, this.get(abi.SCRATCH_AT));
    const { starts, ends } = this.keys;
    for (let i = 0; i < starts.length; i++) {
      starts[i] = this.#inputAt + keys.starts[i];
      ends[i] = this.#inputAt + keys.ends[i];
    }
  }

  get ends(): Uint32Array {
    return this.wordsAt(this.get(abi.RECORD_ENDS_AT), this.get(abi.RECORDS));
  }

  get verdicts(): Uint8Array {
    return this.bytesAt(this.get(abi.VERDICTS_AT), this.get(abi.RECORDS));
  }

  get keys(): KeySlices {
    const starts = this.wordsAt(this.get(abi.KEY_STARTS_AT), this.get(abi.KEYS));
    const ends = this.wordsAt(this.get(abi.KEY_ENDS_AT), this.get(abi.KEYS));
    return { data: this.bytesAt(0, this.#bytes.length), starts, ends };
  }

  /** The indexes of the pending records whose key is empty. */
  get emptyRecords(): Uint32Array {
    return this.wordsAt(this.get(abi.EMPTY_RECORDS_AT), this.get(abi.EMPTY_KEYS));
  }

  /** One per key. */
  get words(): Uint32Array {
    return this.wordsAt(this.get(abi.WORDS_AT), this.get(abi.KEYS));
  }

  /** One per key. */
  get answers(): Uint8Array {
    return this.bytesAt(this.get(abi.ANSWERS_AT), this.get(abi.KEYS));
  }

  /** The keys that have this answer. It takes the place of their starts. */
  indexesOfAnswer(answer: number): Uint32Array {
    return this.wordsAt(this.get(abi.KEY_STARTS_AT), this.wasm.findAnswers(answer));
  }

  /** Sorts the keys by partition. Returns views of the sorted keys, each partition's end, and each key's partition. */
  partition(secret: Uint8Array): { keys: Uint8Array; words: Uint32Array; routes: Uint8Array } {
    const at = this.#pastKeys();
    this.#bytes.set(secret, abi.PARTITION_SECRET_AT);
    const keys = this.bytesAt(at, this.wasm.partitionKeys(at));
    return { keys, words: this.wordsAt(abi.PARTITION_ENDS_AT, abi.PARTITIONS), routes: this.answers };
  }

  /** Returns views of the keys with no gaps, and of their ends. */
  packKeys(): { keys: Uint8Array; words: Uint32Array } {
    const at = this.#pastKeys();
    return { keys: this.bytesAt(at, this.wasm.packKeys(at)), words: this.words };
  }

  /** A view of the records that are not dropped. It takes the keys' place. */
  packSurvivors(first: number): Uint8Array {
    return this.bytesAt(this.get(abi.SCRATCH_AT), this.wasm.packSurvivors(first));
  }

  packDropped(first: number): Uint8Array {
    return this.bytesAt(this.get(abi.SCRATCH_AT), this.wasm.packDropped(first));
  }

  bytesAt(address: number, count: number): Uint8Array {
    return new Uint8Array(this.wasm.memory.buffer, address, count);
  }

  wordsAt(address: number, count: number): Uint32Array {
    return new Uint32Array(this.wasm.memory.buffer, address, count);
  }

  /** Past the keys, and past the room that `packSurvivors` may yet need. */
  #pastKeys(): number {
    const inputBytes = this.get(abi.RECORD_ENDS_AT) - this.get(abi.INPUT_AT);
    const at = pastSlack(Math.max(this.get(abi.SCRATCH_END), this.get(abi.SCRATCH_AT) + inputBytes));
    this.#reserve(at);
    return at;
  }

  /** `place` stores a path, and returns its address. */
  #setKeyParts({ keys, fallbacks = [] }: Dialect, place: (bytes: Uint8Array) => number): void {
    const set = (part: number, field: number, value: number): void =>
      this.#set((abi.PARTS_AT + part * abi.PART_BYTES + field) / 4, value);
    const setPath = (part: number, path: Uint8Array, separator: number): void => {
      set(part, abi.PART_SELECTOR, place(path));
      set(part, abi.PART_PATH_BYTES, path.length);
      set(part, abi.PART_SEPARATOR, separator);
    };
    let spare = keys.length;
    keys.forEach((key, part) => {
      const steps = fallbacks[part];
      if (typeof key === 'number') set(part, abi.PART_SELECTOR, key);
      else setPath(part, Buffer.from(key), DOT);
      set(part, abi.PART_FALLBACK, steps ? spare : 0);
      if (steps) setPath(spare++, joinSteps(steps), STEP_SEPARATOR);
    });
    this.#set(abi.KEY_PARTS, keys.length);
  }

  #set(word: number, value: number): void {
    this.#refresh();
    this.#words[word] = value;
  }

  #reserve(endAddress: number): void {
    const missingBytes = pastSlack(endAddress) - this.wasm.memory.buffer.byteLength;
    if (missingBytes > 0) this.wasm.memory.grow(Math.ceil(missingBytes / PAGE_BYTES) + 16);
    this.#refresh();
  }

  #refresh(): void {
    if (this.#bytes.length > 0) return;
    this.#bytes = Buffer.from(this.wasm.memory.buffer);
    this.#words = new Uint32Array(this.wasm.memory.buffer);
  }
}

let scanner: Scanner | undefined;

export function threadScanner(): Scanner {
  scanner ??= new Scanner();
  return scanner;
}

export const newPartitionSecret = (): Uint8Array => fillRandom(new Uint8Array(HASH_SECRET_BYTES));
