// Decides what ends an input's lines. LF and CRLF always do; the guess is whether a CR does by itself.
import { CR, LF } from '../../shared/records/scanner.js';
import type { Dialect } from '../../shared/records/types.js';
import { DELIMITERS, SAMPLE_BYTES, SAMPLE_PATIENCE_MS } from './format.js';
import type { Notice } from './notices.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';

/** Enough to see whether CRs at the end of the sample belong to an LF. */
const PEEK_BYTES = 8;
/** Lets a source that is cut into small pieces catch up, and hardly delays a slow one. */
const PATIENCE_MS = 5;
const LONE_CR = /\r(?!\r*(\n|$))/;
const LINE_END = /\r*\n|\r/;
/** The last may be cut short by the end of the sample. */
const QUOTED_FIELD = /(?<![^\r\n,;\t|])"[^"]*(?:""[^"]*)*(?:"(?![^\r\n,;\t|])|$)/g;

/** Waits for the first line, and for what comes at once after it. */
export async function awaitFirstLine(buffer: ReadBuffer): Promise<void> {
  const wantedBytes = SAMPLE_BYTES + PEEK_BYTES;
  while (!buffer.bytes.includes(LF) && buffer.bytes.length < wantedBytes && !buffer.ended) {
    await buffer.more(wantedBytes);
  }
  await buffer.fill(wantedBytes, PATIENCE_MS);
}

function sampleOf({ bytes }: { bytes: Buffer }): string {
  let end = SAMPLE_BYTES;
  while (bytes[end - 1] === CR && end < SAMPLE_BYTES + PEEK_BYTES) end++;
  return bytes.toString('latin1', 0, end);
}

/** Whether cutting at CRs gives rows like the others, where the text has LFs too. */
function crEndsRows(text: string, given: number | undefined): boolean {
  const rowsOf = (lines: string): string[] => lines.split(LINE_END).filter(Boolean);
  const rows = rowsOf(text);
  const cutRows = text.split('\n').flatMap((line) => (LONE_CR.test(line) ? rowsOf(line) : []));
  const candidates = (given === undefined ? DELIMITERS : [given]).map((byte) => String.fromCharCode(byte));
  const delimiters = candidates.filter((delimiter) => rows.filter((row) => row.includes(delimiter)).length > 1);
  if (delimiters.length === 0) return text.search(LONE_CR) < text.indexOf('\n') && cutRows.length * 2 > rows.length + 2;
  return delimiters.some((delimiter) => {
    const widthOf = (row: string): number => row.split(delimiter).length;
    const width = rows.map(widthOf).sort((a, b) => a - b)[rows.length >> 1];
    // `paste` leaves the CR of each file but the last before a delimiter.
    const whole = cutRows.filter((row) => widthOf(row) === width && !row.startsWith(delimiter));
    return width > 1 && whole.length * 3 > cutRows.length * 2;
  });
}

/** `mixed` if lines end in both ways. Editors add an LF at the end of a file, whatever ends its lines. */
function judgeCr(buffer: ReadBuffer, hasFields: boolean, reading: Reading): 'text' | 'end' | 'mixed' {
  const sample = sampleOf(buffer);
  if (!sample.includes('\n')) return sample.includes('\r') ? 'end' : 'text';
  if (!LONE_CR.test(sample)) return 'text';
  const unescaped = reading.quote === 'backslash' ? sample.replace(/\\./gs, '__') : sample;
  const bare = hasFields && reading.quote !== 'none' ? unescaped.replace(QUOTED_FIELD, '""') : sample;
  const text = buffer.ended && buffer.bytes.length === sample.length ? bare.trimEnd() : bare;
  if (!LONE_CR.test(text)) return 'text';
  if (hasFields) return text.includes('\n') ? (crEndsRows(text, reading.delimiter) ? 'mixed' : 'text') : 'end';
  // With no fields to go by, this may as well be one line, such as a progress bar's.
  return !text.includes('\n') && text.split('\r').length > 2 ? 'mixed' : 'text';
}

/** Of an input in which a CR by itself ends no line. */
export const firstLineEnd = (bytes: Buffer): string => /\r{0,2}\n/.exec(sampleOf({ bytes }))?.[0] ?? '\n';

/** Returns a dialect that compares whole lines. Unless the options settle the line ends, the first line has come. */
export async function sniffLines(
  buffer: ReadBuffer,
  { name, hasFields }: { name: string; hasFields: boolean },
  reading: Reading,
): Promise<{ lines: Dialect; notices: Notice[] }> {
  const { ignoreCase, trim, onError, keepEmpty, binary, zeroTerminated } = reading;
  const compared = { syntax: 'lines', keys: [], skipsBom: !binary, ignoreCase, trim, keepEmpty, onError } as const;
  const ending = zeroTerminated ? '\0' : '\n';
  const raw = { ...compared, loneCr: false, stripCr: false, terminator: ending.charCodeAt(0), ending };
  if (zeroTerminated || binary) return { lines: raw, notices: [] };
  if (LONE_CR.test(sampleOf(buffer))) await buffer.fill(SAMPLE_BYTES + PEEK_BYTES, SAMPLE_PATIENCE_MS);
  const cr = judgeCr(buffer, hasFields, reading);
  const firstEnding = cr === 'text' ? firstLineEnd(buffer.bytes) : '\r';
  const message = `${name}: took both CR and LF to end records. With ${reading.spell('binary')}, only LF does.`;
  return {
    lines: { ...raw, stripCr: true, loneCr: cr !== 'text', ending: firstEnding },
    notices: cr === 'mixed' ? [{ code: 'DEDUP_MIXED_LINE_ENDS', message }] : [],
  };
}
