// Takes the lines that the user says stand above the header.
import { withEnding } from '../../shared/records/borders.js';
import { CR, LF } from '../../shared/records/scanner.js';
import type { Dialect } from '../../shared/records/types.js';
import { SAMPLE_BYTES } from './format.js';
import type { ReadBuffer } from './read-buffer.js';

export interface SkippedLines {
  /** They end in a terminator, even if the input does not. */
  readonly bytes: Buffer;
  /** What was taken from the input. */
  readonly sizeBytes: number;
  readonly lines: number;
}

export async function skipLines(buffer: ReadBuffer, count: number, dialect: Dialect): Promise<SkippedLines> {
  let [lines, at] = [0, 0];
  for (let { bytes } = buffer; lines < count && (at < bytes.length || !buffer.ended); ) {
    const isCr = dialect.loneCr && bytes[at] === CR;
    if (at + Number(isCr) >= bytes.length && !buffer.ended) {
      await buffer.more(at + SAMPLE_BYTES);
      bytes = buffer.bytes;
      continue;
    }
    if (bytes[at] === dialect.terminator || (isCr && bytes[at + 1] !== LF)) lines++;
    at++;
  }
  const bytes = withEnding(buffer.bytes.subarray(0, at), dialect);
  buffer.skip(at);
  return { bytes, sizeBytes: at, lines };
}
