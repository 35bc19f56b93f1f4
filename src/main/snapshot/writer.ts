// Writes a snapshot's parts, in a new file or after those of an old one. The next blocks are encoded while the last are written.
import type { StoredKeys } from '../../shared/keys/slices.js';
import { encodeBlocks, keyCountOf } from './blocks.js';
import { type Checksum, checksumOf, seal } from './checksum.js';
import { type Contents, encodeHeader, encodeKeying, HEADER_BYTES, type Header, type Keying } from './header.js';

/** Each write is a trip to Node's thread pool, so blocks go together. */
const WRITE_BYTES = 1 << 20;

export type WriteAt = (bytes: Buffer, position: number) => Promise<void>;

export const emptyHeader = ({ ttlMs, digest, hasCounts, hasAges }: Contents): Header => ({
  ...{ ttlMs, digest, hasCounts, hasAges },
  ...{ keyCount: 0, lastChecksum: 0n, endByte: HEADER_BYTES, isAppending: false, keyingBytes: 0 },
});

export class SnapshotWriter {
  readonly #writeAt: WriteAt;
  readonly #checksum: Checksum;
  readonly #unwritten: Buffer[] = [];
  #position: number;
  /** For the parts so far. */
  readonly header: { -readonly [Name in keyof Header]: Header[Name] } & { endByte: number };
  blocks = 0;

  /** It goes on from `header`, which is of format 2. */
  constructor(writeAt: WriteAt, checksum: Checksum, header: Header) {
    this.#writeAt = writeAt;
    this.#checksum = checksum;
    this.#position = header.endByte as number;
    this.header = { ...header, endByte: this.#position };
  }

  /** Before any keys. */
  addKeying(keying: Keying): void {
    this.header.keyingBytes = this.#add(encodeKeying(keying));
  }

  async write(slices: Iterable<StoredKeys>): Promise<void> {
    let writing = Promise.resolve();
    const startWriting = async (): Promise<void> => {
      await writing;
      if (this.#unwritten.length > 0) writing = this.#writeAt(Buffer.concat(this.#unwritten.splice(0)), this.#position);
      this.#position = this.header.endByte;
    };
    try {
      for (const block of encodeBlocks(slices, this.header)) {
        this.header.keyCount += keyCountOf(block);
        this.blocks++;
        this.#add(block);
        if (this.header.endByte - this.#position >= WRITE_BYTES) await startWriting();
      }
      await startWriting();
    } finally {
      await writing;
    }
  }

  writeHeader(): Promise<void> {
    return this.#writeAt(encodeHeader(this.header, this.#checksum), 0);
  }

  #add(part: Buffer): number {
    this.header.lastChecksum = checksumOf(seal(part, this.#checksum, this.header.lastChecksum));
    this.header.endByte += part.length;
    this.#unwritten.push(part);
    return part.length;
  }
}
