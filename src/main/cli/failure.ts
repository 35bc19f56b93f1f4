// Turns whatever went wrong into a line or two for the user, and an exit status.
import { writeSync } from 'node:fs';
import { ReaderLeft } from '../output/sink.js';

export class UsageError extends Error {}

/** Errors that mean the flags do not fit the input. */
const USAGE_CODES = ['ERR_DEDUP_UNKNOWN_KEY', 'ERR_DEDUP_MIXED_FORMATS'];

export function writeToStderr(text: string): void {
  try {
    writeSync(2, text);
  } catch {
    // There is nowhere left to report that.
  }
}

export function warn(message: string): void {
  writeToStderr(`dedupstore: ${message}\n`);
}

/** Reports the error, and returns the exit status. */
export function report(error: unknown): number {
  if (error instanceof ReaderLeft) return 0;
  const { message = String(error), code = '' } = Object(error) as NodeJS.ErrnoException;
  warn(message);
  return error instanceof UsageError || USAGE_CODES.includes(code) ? 2 : 1;
}
