// The `Readable` of a job's kept records. It knows how much of its output has been read.
import { Readable } from 'node:stream';

/** A character of a decoded stream stands for at most this many bytes, and as many may wait in the decoder. */
const MAX_CHARACTER_BYTES = 3;

export interface RecordSource {
  readonly pieces: AsyncGenerator<Buffer>;
  /** Says that the reader has had this much, and is coming back for more. */
  onRead?(readBytes: number): void;
  /** Called at once when the stream is destroyed, which it also is after its end. */
  onDestroy(error: Error | null, readBytes: number): void;
}

export class RecordStream extends Readable {
  readonly #source: RecordSource;
  #pushedBytes = 0;
  /** How much had been pushed when the buffer was last empty. */
  #drainedBytes = 0;

  constructor(source: RecordSource) {
    // No piece is asked for before the last is read, so an error never overtakes records.
    super({ highWaterMark: 1 });
    this.#source = source;
  }

  override _read(): void {
    this.#source.pieces.next().then(
      ({ done, value }) => {
        if (this.destroyed) return;
        this.#source.onRead?.(this.#drainedBytes);
        if (this.readableLength === 0) this.#drainedBytes = this.#pushedBytes;
        this.#pushedBytes += value?.length ?? 0;
        this.push(done ? null : value);
      },
      (error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#source.onDestroy(error, this.#readBytes());
    this.#source.pieces.return(undefined).then(() => callback(error), callback);
  }

  /** In doubt it says too little, because a record that comes twice is better than one that is lost. */
  #readBytes(): number {
    const unread = this.readableLength;
    if (!this.readableEncoding || unread === 0) return this.#pushedBytes - unread;
    return Math.max(this.#drainedBytes, this.#pushedBytes - (unread + 1) * MAX_CHARACTER_BYTES);
  }
}
