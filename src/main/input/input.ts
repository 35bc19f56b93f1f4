// One input, from its raw bytes to chunks of records in a known dialect.
import type { Dialect, Format } from '../../shared/records/types.js';
import { CHUNK_BYTES, type Chunks, FileChunks, StreamChunks } from './chunks.js';
import { decode } from './decode.js';
import { type Head, readHead } from './delimited/head.js';
import { sniffFormat, sniffLines } from './format.js';
import type { Reading } from './options.js';
import type { ReadBuffer } from './read-buffer.js';
import type { ByteSource } from './source.js';

export const UTF8_BOM = Uint8Array.of(0xef, 0xbb, 0xbf);

export interface Content {
  readonly name: string;
  readonly dialect: Dialect;
  readonly chunks: Chunks;
  readonly hadBom: boolean;
  readonly head: Head | undefined;
  /** Where the first chunk starts, in the file if it is read by ranges. */
  readonly startByte: number;
}

export class Input {
  readonly source: ByteSource;
  readonly #stages: ReadBuffer[] = [];
  #isPlain = true;
  #isClosed = false;

  constructor(source: ByteSource) {
    this.source = source;
  }

  /** Reads as far as the first record. With no `format`, the content decides. */
  async open(reading: Reading, named: Format | undefined, chunkBytes = CHUNK_BYTES): Promise<Content> {
    const { name, fd, sizeBytes: fileBytes = 0 } = this.source;
    const { buffer, hadBom, skippedBytes } = await decode(this.source, reading, this.#stages);
    this.#isPlain = skippedBytes !== undefined;
    const lines = await sniffLines(buffer, reading);
    const format = named ?? (await sniffFormat(buffer, name, reading));
    const isDelimited = format === 'csv' || format === 'tsv';
    const head = isDelimited ? await readHead(buffer, { name, format, lines }, reading) : undefined;
    const dialect = head?.dialect ?? (format === 'jsonl' ? { ...lines, syntax: 'json', keys: reading.keys } : lines);
    const start = (skippedBytes ?? 0) + (head?.sizeBytes ?? 0);
    // Files such as those in /proc misstate their size, but never as a large one.
    const hasRanges = fd !== undefined && this.#isPlain && !dialect.loneCr && fileBytes > chunkBytes;
    const chunks = hasRanges
      ? new FileChunks({ fd, fileBytes, start }, chunkBytes)
      : new StreamChunks(buffer, dialect, chunkBytes);
    return { name, dialect, chunks, hadBom, head, startByte: start };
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
