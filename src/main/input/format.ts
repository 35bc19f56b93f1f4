// Decides an input's format and its line ends.
import { DedupError } from '../../shared/errors.js';
import { CR, LF } from '../../shared/records/scanner.js';
import type { Dialect, Format } from '../../shared/records/types.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';

/** How much of an input its line ends, its delimiter and its header are judged by. */
export const SAMPLE_BYTES = 64 << 10;

const EXTENSIONS: Record<string, Format> = { csv: 'csv', tsv: 'tsv', tab: 'tsv', jsonl: 'jsonl', ndjson: 'jsonl' };

/** The format that the options or a file's name call for, if any. */
export function namedFormat(path: string | undefined, reading: Reading): Format | undefined {
  if (reading.format) return reading.format;
  if (reading.binary && reading.keys.length === 0 && !reading.delimiter) return 'lines';
  const extension = /\.(csv|tsv|tab|jsonl|ndjson)(\.gz)?$/.exec(path?.toLowerCase() ?? '')?.[1];
  if (extension) return EXTENSIONS[extension];
  return reading.delimiter ? 'csv' : undefined;
}

/** For an input whose format nothing names. */
export async function sniffFormat(buffer: ReadBuffer, name: string, reading: Reading): Promise<Format> {
  if (reading.keys.length === 0) return 'lines';
  const head = (): string => buffer.bytes.toString('latin1', 0, SAMPLE_BYTES);
  while (head().trim() === '' && buffer.bytes.length < SAMPLE_BYTES && !buffer.ended) await buffer.more(SAMPLE_BYTES);
  if (/^\s*(\[\s*\{|[[{]\s*\n)/.test(head())) {
    const advice = "Put each record on a line of its own first, as jq -c '.[]' does for an array.";
    throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name} is a JSON document, not JSON Lines. ${advice}`);
  }
  return /^\s*(\{\s*["}]|\[\s*["[\d-])/.test(head()) ? 'jsonl' : 'csv';
}

/** Waits for the first line, and returns a dialect that compares whole records. */
export async function sniffLines(buffer: ReadBuffer, reading: Reading): Promise<Dialect> {
  const { ignoreCase, trim, onError } = reading;
  const base = { syntax: 'lines', keys: [], loneCr: false, stripCr: false, ignoreCase, trim, onError } as const;
  if (reading.zeroTerminated) return { ...base, terminator: 0, ending: '\0' };
  if (reading.binary) return { ...base, terminator: LF, ending: '\n' };
  const head = (): Buffer => buffer.bytes.subarray(0, SAMPLE_BYTES);
  while (!head().includes(LF) && head().length < SAMPLE_BYTES && !buffer.ended) await buffer.more(SAMPLE_BYTES);
  const firstLf = head().indexOf(LF);
  const loneCr = firstLf < 0 && head().includes(CR);
  const ending = head()[firstLf - 1] === CR ? '\r\n' : '\n';
  return { ...base, terminator: LF, stripCr: true, loneCr, ending: loneCr ? '\r' : ending };
}
