// Decides an input's format, by its name or by its first bytes.
import type { Format } from '../../shared/records/types.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';

/** How much of an input its line ends, its delimiter and its header are judged by. */
export const SAMPLE_BYTES = 64 << 10;
/** How long a slow pipe gets to fill the sample, before its first rows have to do. */
export const SAMPLE_PATIENCE_MS = 200;
/** Of two that fit equally well the earlier wins: commas and bars also turn up inside fields. */
export const DELIMITERS: readonly number[] = [...Buffer.from('\t;,|')];

const EXTENSIONS: Record<string, Format> = { csv: 'csv', tsv: 'tsv', tab: 'tsv', jsonl: 'jsonl', ndjson: 'jsonl' };

export function formatByExtension(path: string | undefined): Format | undefined {
  return EXTENSIONS[/\.(csv|tsv|tab|jsonl|ndjson)(\.gz|\.zstd?)?$/.exec(path?.toLowerCase() ?? '')?.[1] ?? ''];
}

export const isDelimited = (format: Format | undefined): boolean => format === 'csv' || format === 'tsv';

/** The format that the options or a file's name call for, if any. */
export function namedFormat(path: string | undefined, reading: Reading): Format | undefined {
  if (reading.format) return reading.format;
  if (reading.binary && reading.keys.length === 0 && !reading.delimiter) return 'lines';
  return formatByExtension(path) ?? (reading.delimiter ? 'csv' : undefined);
}

/** Whether the first record looks like JSON: an object, or an array that starts with a value. */
export async function startsWithJson(buffer: ReadBuffer): Promise<boolean> {
  const head = (): string => buffer.bytes.toString('latin1', 0, SAMPLE_BYTES).replace(/^(\xef\xbb\xbf)+/, '');
  while (head().trim().length < 2 && buffer.bytes.length < SAMPLE_BYTES && !buffer.ended)
    await buffer.more(SAMPLE_BYTES);
  return /^\s*(\{\s*["}]|\[\s*(["[{\d-]|(NaN|Infinity|null|true|false)\s*,))/.test(head());
}
