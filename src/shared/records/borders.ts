// Where lines end, for the code that cuts input into chunks.
import { CR, LF } from './scanner.js';
import type { Dialect } from './types.js';

/** How many bytes end in the last terminator. A last CR is left out, because an LF may follow it. */
export function wholeLineBytes(bytes: Buffer, dialect: Dialect): number {
  const end = bytes.lastIndexOf(dialect.terminator) + 1;
  if (!dialect.loneCr) return end;
  return Math.max(end, bytes.subarray(0, -1).lastIndexOf(CR) + 1);
}

/** What must follow an input that ends in this byte, so that its last record has a terminator. */
export function missingEnding(lastByte: number | undefined, dialect: Dialect): string {
  if (lastByte === undefined || lastByte === dialect.terminator) return '';
  if (lastByte !== CR || dialect.terminator !== LF) return dialect.ending;
  return dialect.loneCr ? '' : '\n';
}

/** A copy, in which the last record has a terminator. */
export function withEnding(bytes: Uint8Array, dialect: Dialect): Buffer {
  return Buffer.concat([bytes, Buffer.from(missingEnding(bytes.at(-1), dialect))]);
}
