// One input, from its raw bytes to chunks of records in a known dialect.
import { CHUNK_BYTES, type Chunks, FileChunks, StreamChunks } from './chunks.js';
import { type Decoded, decode } from './decoding/decode.js';
import { refuseWideText } from './decoding/wide-text.js';
import { listAsJson } from './key-list.js';
import { awaitFirstLine } from './line-ends.js';
import type { Reading } from './options.js';
import { ReadBuffer } from './read-buffer.js';
import type { ByteSource } from './source.js';
import { findStructure, type Role, type Structure } from './structure.js';

export const UTF8_BOM = Uint8Array.of(0xef, 0xbb, 0xbf);

/** How far a decompressor runs ahead of the chunks. */
const AHEAD_BYTES = 4 * CHUNK_BYTES;

export interface Content extends Structure {
  readonly name: string;
  readonly chunks: Chunks;
  readonly hadBom: boolean;
  readonly isCompressed: boolean;
  /** Where the first chunk starts, in the file if it is read by ranges. */
  readonly startByte: number;
}

export class Input {
  readonly source: ByteSource;
  readonly #stages: ReadBuffer[] = [];
  #decoded: Promise<Decoded> | undefined;
  #isPlain = true;
  #isClosed = false;

  constructor(source: ByteSource) {
    this.source = source;
  }

  /** Starts to decompress before the input's turn. A failure waits for `open`. */
  start(reading: Reading, aheadBytes: number): void {
    this.#decoded = decode(this.source, reading, this.#stages, aheadBytes);
    this.#decoded.catch(() => {});
  }

  /** Reads as far as the first record. */
  async open(reading: Reading, role: Role, chunkBytes = CHUNK_BYTES): Promise<Content> {
    const { name, fd, sizeBytes: fileBytes = 0 } = this.source;
    this.#decoded ??= decode(this.source, reading, this.#stages, AHEAD_BYTES);
    const { buffer, hadBom, isCompressed, skippedBytes } = await this.#decoded;
    if (!reading.binary && !reading.zeroTerminated) {
      await awaitFirstLine(buffer);
      if (!hadBom && !reading.encoding?.startsWith('utf-')) refuseWideText(buffer.bytes, name, reading);
    }
    const structure = await findStructure(buffer, name, role, reading);
    const { dialect, listLines } = structure;
    if (listLines && dialect.syntax === 'json') this.#stages.unshift(new ReadBuffer(listAsJson(buffer, listLines)));
    this.#isPlain = this.#stages.length === 1;
    const start = (skippedBytes ?? 0) + structure.sizeBytes;
    // Files such as those in /proc misstate their size, but never as a large one.
    const hasRanges = fd !== undefined && this.#isPlain && !dialect.loneCr && fileBytes > chunkBytes;
    const chunks = hasRanges
      ? new FileChunks({ fd, fileBytes, start }, chunkBytes)
      : new StreamChunks(this.#stages[0], dialect, chunkBytes);
    return { ...structure, name, chunks, hadBom, isCompressed, startByte: start };
  }

  /** How far into the source's own bytes the reading is, given how far it is into the decoded ones. */
  position(decodedBytes: number): number {
    const { readBytes = decodedBytes, sizeBytes } = this.source;
    // A last record may have been given a terminator.
    return Math.min(this.#isPlain ? decodedBytes : readBytes, sizeBytes || Infinity);
  }

  /** Ends any wait for more bytes. */
  interrupt(): void {
    for (const stage of this.#stages) stage.close();
  }

  /** No thread may still be reading a range. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.interrupt();
    this.source.close();
  }
}
