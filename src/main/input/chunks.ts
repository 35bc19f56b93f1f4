// Cuts an input into chunks. A plain file is cut into ranges, unread. A stream is cut where a record ends.
import { missingEnding, wholeLineBytes } from '../../shared/records/borders.js';
import { MAX_RECORD_BYTES, tooLarge } from '../../shared/records/scan-chunk.js';
import { BACKSLASH, QUOTE, survivesOpenQuote, threadScanner } from '../../shared/records/scanner.js';
import type { Chunk, Dialect, Fault, FileRange } from '../../shared/records/types.js';
import { BufferPool } from './buffer-pool.js';
import type { ReadBuffer } from './read-buffer.js';

/** Each chunk costs a message and some cold JavaScript. Measured: half of this was 3% slower. */
export const CHUNK_BYTES: number = 1 << 20;
/** For a long input, where it halves the main thread's work of passing them around. */
export const LONG_CHUNK_BYTES: number = 2 * CHUNK_BYTES;
/** How long bytes from a slow source wait for more. */
const PATIENCE_MS = 10;

export interface Chunks {
  /** The next chunk, if there is one now. If not, and there may be one later, `wake` is called then. */
  poll(wake: () => void): Chunk | undefined;
  /** No more chunks will come. */
  readonly ended: boolean;
  /** Why they ended early. It belongs after the last of them. */
  readonly stop?: { fault: Fault } | { error: unknown };
  recycle(chunk: Chunk): void;
  /** Set if the later ones can be given the size of a long input's. */
  lengthen?(): void;
}

export class FileChunks implements Chunks {
  readonly #chunkBytes: number;
  #next: FileRange;

  constructor(file: { fd: number; fileBytes: number; start: number }, chunkBytes: number) {
    this.#chunkBytes = chunkBytes;
    this.#next = { ...file, end: file.start, isExact: true };
  }

  get ended(): boolean {
    return this.#next.start >= this.#next.fileBytes;
  }

  poll(): Chunk | undefined {
    if (this.ended) return undefined;
    const range = { ...this.#next, end: Math.min(this.#next.start + this.#chunkBytes, this.#next.fileBytes) };
    this.#next = { ...range, start: range.end, isExact: false };
    return range;
  }

  recycle(): void {}
}

export class StreamChunks implements Chunks {
  readonly #buffer: ReadBuffer;
  readonly #dialect: Dialect;
  #chunkBytes: number;
  #buffers: BufferPool;
  #ready: Uint8Array | undefined;
  #isCutting = false;
  #isDrained = false;
  stop: Chunks['stop'];

  constructor(buffer: ReadBuffer, dialect: Dialect, chunkBytes: number) {
    this.#buffer = buffer;
    this.#dialect = dialect;
    this.#chunkBytes = chunkBytes;
    this.#buffers = new BufferPool(2 * chunkBytes);
  }

  get ended(): boolean {
    return this.#isDrained && !this.#ready;
  }

  poll(wake: () => void): Chunk | undefined {
    const chunk = this.#ready;
    this.#ready = undefined;
    if (!this.#isCutting && !this.#isDrained) this.#cutNext().then(wake);
    return chunk;
  }

  recycle(chunk: Chunk): void {
    this.#buffers.give(chunk as Uint8Array);
  }

  lengthen(): void {
    if (this.#chunkBytes === LONG_CHUNK_BYTES) return;
    this.#chunkBytes = LONG_CHUNK_BYTES;
    this.#buffers = new BufferPool(2 * LONG_CHUNK_BYTES);
  }

  async #cutNext(): Promise<void> {
    this.#isCutting = true;
    try {
      const sizeBytes = await this.#awaitRecords();
      if (sizeBytes > 0) this.#ready = this.#take(sizeBytes);
      this.#isDrained = sizeBytes === 0 || (this.#buffer.ended && this.#buffer.bytes.length === 0);
    } catch (error) {
      this.stop = { error };
      this.#isDrained = true;
    }
    this.#isCutting = false;
  }

  /** Returns how many bytes at the front are whole records, or 0 if no more will come. */
  async #awaitRecords(): Promise<number> {
    const buffer = this.#buffer;
    for (let wantedBytes = this.#chunkBytes, seenBytes = 0; ; seenBytes = buffer.bytes.length) {
      await buffer.fill(wantedBytes, PATIENCE_MS, seenBytes);
      if (buffer.ended) {
        buffer.append(Buffer.from(missingEnding(buffer.bytes.at(-1), this.#dialect)));
        return buffer.bytes.length;
      }
      const sizeBytes = this.#wholeRecordBytes(buffer.bytes);
      if (sizeBytes > 0) return sizeBytes;
      if (buffer.bytes.length > MAX_RECORD_BYTES) return this.#giveUpOnQuote(buffer.bytes);
      if (buffer.bytes.length >= wantedBytes) wantedBytes = Math.min(buffer.bytes.length * 2, MAX_RECORD_BYTES + 1);
    }
  }

  /** A stream cannot be read twice, so where quotes may hide line ends the border is found rather than guessed. */
  #wholeRecordBytes(bytes: Buffer, isLast = false): number {
    const { syntax, quoting } = this.#dialect;
    const lines = bytes.subarray(0, wholeLineBytes(bytes, this.#dialect));
    if (syntax !== 'delimited') return lines.length;
    const mayHideEnds =
      (quoting !== 'none' && lines.includes(QUOTE)) || (quoting === 'backslash' && lines.includes(BACKSLASH));
    if (!mayHideEnds) return lines.length;
    // A key column that no row has spares the building of keys.
    return threadScanner().scanBytes(lines, { ...this.#dialect, keys: [2 ** 31], onError: 'skip' }, isLast);
  }

  /** A quote that is not closed within the longest record is as good as never closed. Returns that record's size. */
  #giveUpOnQuote(bytes: Buffer): number {
    if (survivesOpenQuote(this.#dialect) && this.#wholeRecordBytes(bytes, true) > 0) return threadScanner().ends[0];
    this.stop = { fault: tooLarge(this.#dialect) };
    return 0;
  }

  #take(sizeBytes: number): Uint8Array {
    const spare = this.#buffer.ended ? undefined : (this.#buffers.take() ?? new ArrayBuffer(this.#chunkBytes));
    return this.#buffer.take(sizeBytes, spare);
  }
}
