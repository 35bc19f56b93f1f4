// Recognises a JSON document of several lines. Taken for lines or for JSON Lines, it would lose its brackets.
import { DedupError } from '../../../shared/errors.js';
import { MAX_RECORD_BYTES } from '../../../shared/records/scan-chunk.js';
import { FAULT, FAULT_AT, FAULT_JSON_CUT_SHORT, INPUT_AT } from '../../../shared/records/scanner/abi.js';
import { LF, threadScanner } from '../../../shared/records/scanner.js';
import type { Dialect } from '../../../shared/records/types.js';
import { SAMPLE_BYTES, SAMPLE_PATIENCE_MS } from '../format.js';
import type { Reading } from '../options.js';
import type { ReadBuffer } from '../read-buffer.js';

/** JSON Lines whose first line is cut short goes wrong by the third. */
const LINES_OF_PROOF = 3;
/** jq prints `{}` and `[]` on one line, so a series of documents may start with some. */
const WHOLE_LINES_TO_PASS = 8;
const END_OF_TEXT = /\S[^\S\n]*\n/g;

/** How much of the text is the start of one JSON value, and whether that value ends there. */
function validStart(text: string, lines: Dialect): { length: number; isComplete: boolean } {
  const scanner = threadScanner();
  const json: Dialect = { ...lines, syntax: 'json', terminator: LF, loneCr: false, onError: 'fail' };
  const faultIn = (part: string): number => {
    scanner.scanBytes(Buffer.from(`${part.replaceAll('\n', ' ')}\n`, 'latin1'), json, true);
    return scanner.get(FAULT);
  };
  const fault = faultIn(text);
  if (!fault || fault === FAULT_JSON_CUT_SHORT) return { length: text.length, isComplete: !fault };
  const length = scanner.get(FAULT_AT) - scanner.get(INPUT_AT);
  return { length, isComplete: !faultIn(text.slice(0, length)) };
}

const firstLineOf = (text: string): string => text.slice(0, text.indexOf('\n'));

/** `text` holds whole lines. Returns the start of the document, or false, or nothing if more lines would tell. */
function findDocument(text: string, lines: Dialect, linesToPass: number): string | false | undefined {
  const rest = text.trimStart();
  if (rest === '') return undefined;
  if (!'[{'.includes(rest[0])) return false;
  const line = firstLineOf(rest);
  const first = validStart(line, lines);
  if (first.length < line.length) return false;
  if (first.isComplete)
    return linesToPass > 0 && (findDocument(rest.slice(line.length), lines, linesToPass - 1) ?? false);
  const { length, isComplete } = validStart(rest, lines);
  if (isComplete || (rest.slice(0, length).match(END_OF_TEXT)?.length ?? 0) >= LINES_OF_PROOF) return rest;
  return length < rest.length ? false : undefined;
}

export function documentError(text: string, name: string, reading: Reading): DedupError {
  const isArray = /^\s*\[/.test(text);
  const list = /^\s*\{\s*"(\w+)"\s*:\s*\[\s*\{/.exec(text)?.[1];
  const filter = isArray ? "'.[]'" : list ? `'.${list}[]'` : '.';
  const problem = `${name} is a JSON document, not JSON Lines: ${isArray ? 'an array' : 'an object'} that is not a record on a line`;
  const asLines = reading.keys.length > 0 ? '' : `, or use ${reading.spell('format', 'lines')} to compare its lines`;
  return new DedupError('ERR_DEDUP_BAD_INPUT', `${problem}.\nConvert it first with jq -c ${filter}${asLines}.`);
}

interface Suspect {
  readonly name: string;
  readonly lines: Dialect;
  /** A later record of several lines is then left to fail as a malformed one. */
  readonly isJsonLines: boolean;
}

/** Returns the start of the document, or false, or nothing if more bytes would tell. */
export function documentIn(bytes: Buffer, isLast: boolean, suspect: Suspect): string | false | undefined {
  const { name, lines, isJsonLines } = suspect;
  const sample = bytes.toString('latin1').replaceAll('\r', lines.loneCr ? '\n' : ' ');
  // Comments and trailing commas are not JSON, but files with this name have them.
  const loose =
    /\.(geo)?json[c5]?(\.gz|\.zstd?)?$/i.test(name) && /^(?:\s*\/[/*][^\n]*\n)*\s*([[{]\s*\n.*)/s.exec(sample)?.[1];
  if (loose) return loose;
  if (!/^\s*[[{]/.test(sample)) return false;
  const text = isLast ? `${sample}\n` : sample.slice(0, sample.lastIndexOf('\n') + 1);
  return findDocument(text, lines, isJsonLines ? 0 : WHOLE_LINES_TO_PASS);
}

export async function refuseDocument(buffer: ReadBuffer, suspect: Suspect, reading: Reading): Promise<void> {
  for (let sampleBytes = SAMPLE_BYTES; sampleBytes < 4 * MAX_RECORD_BYTES; ) {
    const sample = buffer.bytes.subarray(0, sampleBytes);
    const isLast = buffer.ended && sample.length === buffer.bytes.length;
    const found = documentIn(sample, isLast, suspect);
    if (found) throw documentError(found, suspect.name, reading);
    if (found === false || isLast) return;
    if (sample.length < sampleBytes) await buffer.fill(sampleBytes, SAMPLE_PATIENCE_MS, sample.length);
    else sampleBytes *= 4;
  }
}
