// Turns whatever went wrong into a line or two for the user, and an exit status.
import { Descriptor } from '../output/descriptor.js';
import { ReaderLeft } from '../output/sink.js';

export class UsageError extends Error {}

/** Errors that mean the flags do not fit the input. */
const USAGE_CODES = ['ERR_DEDUP_UNKNOWN_KEY', 'ERR_DEDUP_MIXED_FORMATS'];

const stderr = new Descriptor(2);

/** The text may be written later, but before the process exits. There is nowhere to report a failure. */
export function writeToStderr(text: string): void {
  stderr.write(Buffer.from(text)).catch(() => {});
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
