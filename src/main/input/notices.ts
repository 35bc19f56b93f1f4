// What is said about a guess that may be wrong, or about records that the user may not expect to lose.

/** Something about the input that deserves a look. The command prints it on stderr. */
export interface Notice {
  /** Such as `DEDUP_WIDE_ROWS`. Stable across releases, which the message is not. */
  readonly code: `DEDUP_${string}`;
  /** What was taken for granted, where, and the option that overrides it. */
  readonly message: string;
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export const showByte = (byte: number): string => JSON.stringify(String.fromCharCode(byte));
