// A growing buffer over a stream of pieces, to look ahead in and to take bytes from. It reads only when asked.
import { StringPieces } from './string-pieces.js';

/** How long a stage waits for a full piece. */
const DRAIN_PATIENCE_MS = 1;
const NO_BYTES: Uint8Array = new Uint8Array(0);

type Piece = Uint8Array | string;
export type Pieces = Iterable<Piece> | AsyncIterable<Piece>;

export class ReadBuffer {
  #iterator: AsyncIterator<Piece> | Iterator<Piece>;
  #strings: StringPieces | undefined;
  #hasBytes = false;
  #mayMix = true;
  #buffer = Buffer.allocUnsafeSlow(4096);
  #length = 0;
  /** What is left of the last piece. The next one is not asked for before this is copied: a source may reuse memory. */
  #rest = NO_BYTES;
  #isReading = false;
  #failure: { error: unknown } | undefined;
  #wake = (): void => {};
  /** Every byte of the stream has come into the buffer. */
  ended = false;

  constructor(pieces: Pieces) {
    this.#iterator = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  get hasStrings(): boolean {
    return this.#strings !== undefined;
  }

  /** For a caller that treats strings and bytes differently. */
  refuseMixedPieces(): void {
    this.#mayMix = false;
    this.#checkMix();
  }

  /** Waits for `sizeBytes` in all, or the end. With `patienceMs`, gives up that long after it has over `seenBytes`. */
  async fill(sizeBytes: number, patienceMs?: number, seenBytes = 0): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    let isOverdue = false;
    const giveUp = (): void => {
      isOverdue = true;
      this.#wake();
    };
    try {
      while (!this.#copyRest(sizeBytes) && !this.ended && !isOverdue) {
        if (this.#failure) throw this.#failure.error;
        if (patienceMs !== undefined && this.#length > seenBytes) timer ??= setTimeout(giveUp, patienceMs);
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
          if (!this.#isReading) this.#read();
        });
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** Waits for at least one more byte, or the end, and takes what has come up to `sizeBytes` in all. */
  async more(sizeBytes: number): Promise<void> {
    await this.fill(this.#length + 1);
    this.#copyRest(sizeBytes);
  }

  append(bytes: Uint8Array): void {
    if (this.#length + bytes.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.#length + bytes.length, this.#buffer.length * 2));
      larger.set(this.bytes);
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  skip(sizeBytes: number): void {
    this.#buffer.copyWithin(0, sizeBytes, this.#length);
    this.#length -= sizeBytes;
  }

  /** Gives away the first bytes with the memory that they are in, and goes on in `spare` if the rest fits there. */
  take(sizeBytes: number, spare?: ArrayBuffer): Buffer {
    const { bytes } = this;
    const rest = bytes.subarray(sizeBytes);
    this.#buffer = spare && spare.byteLength >= rest.length ? Buffer.from(spare) : Buffer.allocUnsafeSlow(rest.length);
    this.#buffer.set(rest);
    this.#length = rest.length;
    return bytes.subarray(0, sizeBytes);
  }

  /** The remaining bytes, for a stage that transforms them. Each piece is good until the next is asked for. */
  async *lend(pieceBytes: number): AsyncGenerator<Buffer> {
    while (this.#length > 0 || !this.ended) {
      await this.fill(pieceBytes, DRAIN_PATIENCE_MS);
      const piece = this.bytes;
      if (piece.length > 0) yield piece;
      this.skip(piece.length);
    }
  }

  /** The same, as pieces of their own. */
  async *drain(pieceBytes: number): AsyncGenerator<Buffer> {
    for await (const piece of this.lend(pieceBytes)) yield Buffer.from(piece);
  }

  /** Does not wait for the source, which may be in a read that never ends. */
  close(): void {
    this.#failure ??= { error: new Error('the input was closed') };
    this.#wake();
    if (!this.ended) (async () => this.#iterator.return?.())().catch(() => {});
  }

  #copyRest(sizeBytes: number): boolean {
    const part = this.#rest.subarray(0, Math.max(sizeBytes - this.#length, 0));
    this.append(part);
    this.#rest = this.#rest.subarray(part.length);
    return this.#length >= sizeBytes;
  }

  #checkMix(): void {
    if (this.#mayMix || !this.#strings || !this.#hasBytes) return;
    throw new TypeError('source must not yield both strings and bytes when an encoding is given');
  }

  #bytesOf(piece: unknown): Uint8Array {
    if (piece instanceof Uint8Array) {
      this.#hasBytes = true;
      this.#checkMix();
      return this.#strings ? Buffer.concat([this.#strings.flush(), piece]) : piece;
    }
    if (typeof piece !== 'string')
      throw new TypeError(`source must yield strings or Uint8Array chunks, not ${typeof piece}`);
    this.#strings ??= new StringPieces();
    this.#checkMix();
    return this.#strings.encode(piece);
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    // The source may now move the last piece's memory to another thread, after which even an empty view of it throws.
    this.#rest = NO_BYTES;
    try {
      const { done, value } = await this.#iterator.next();
      if (done && this.#strings) this.append(this.#strings.flush());
      if (done) this.ended = true;
      else this.#rest = this.#bytesOf(value);
    } catch (error) {
      this.#failure ??= { error };
    }
    this.#isReading = false;
    this.#wake();
  }
}
