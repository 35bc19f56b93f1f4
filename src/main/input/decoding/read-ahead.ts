// Holds what a decompressor has made before anyone asks, so that it works while this thread is busy with records.

/** The piece's memory must not be used again before `onUsed` is called. */
export type Give = (piece: Uint8Array, onUsed?: () => void) => void;

export class ReadAhead implements AsyncIterableIterator<Uint8Array> {
  readonly #maxBytes: number;
  readonly #pieces: Parameters<Give>[] = [];
  /** For the piece that was given out last. */
  #onUsed: (() => void) | undefined;
  #heldBytes = 0;
  /** It comes after the pieces. */
  #end: { error: unknown } | 'done' | undefined;
  #wakeReader = (): void => {};
  #wakeWriter = (): void => {};

  /** `write` starts at once, and the pieces end when it does. */
  constructor(maxBytes: number, write: (ahead: ReadAhead) => Promise<void>) {
    this.#maxBytes = maxBytes;
    write(this).then(
      () => this.#finish('done'),
      (error) => this.fail(error),
    );
  }

  push(piece: Uint8Array, onUsed?: () => void): void {
    if (this.#end || piece.length === 0) return;
    this.#pieces.push([piece, onUsed]);
    this.#heldBytes += piece.length;
    this.#wakeReader();
  }

  /** The first end stands. */
  fail(error: unknown): void {
    this.#finish({ error });
  }

  /** Waits until more is wanted. Returns false if none ever will be. */
  async awaitRoom(): Promise<boolean> {
    while (!this.#end && this.#heldBytes >= this.#maxBytes) {
      await new Promise<void>((resolve) => {
        this.#wakeWriter = resolve;
      });
    }
    return !this.#end;
  }

  /** The caller is done with the piece before. */
  async next(): Promise<IteratorResult<Uint8Array>> {
    this.#onUsed?.();
    while (!this.#end && this.#pieces.length === 0) {
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
    const [value, onUsed] = this.#pieces.shift() ?? [];
    this.#onUsed = onUsed;
    if (!value && typeof this.#end === 'object') throw this.#end.error;
    this.#heldBytes -= value?.length ?? 0;
    this.#wakeWriter();
    return value ? { value } : { done: true, value };
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    this.#pieces.length = 0;
    this.#finish('done');
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #finish(end: { error: unknown } | 'done'): void {
    this.#end ??= end;
    this.#wakeReader();
    this.#wakeWriter();
  }
}
