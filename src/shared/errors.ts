/** What went wrong. Later releases may add codes of the same form. */
export type DedupErrorCode = `ERR_DEDUP_${string}`;

/** Every failure of the library other than a wrong argument, which is a `TypeError` or `RangeError`. */
export class DedupError extends Error {
  /** Such as `ERR_DEDUP_FULL`. Stable across releases, which the message is not. */
  readonly code: DedupErrorCode;

  constructor(code: DedupErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = 'DedupError';
    this.code = code;
  }
}

export function isFullError(error: unknown): error is DedupError {
  return error instanceof DedupError && error.code === 'ERR_DEDUP_FULL';
}
