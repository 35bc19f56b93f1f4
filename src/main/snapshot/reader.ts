// Reads a snapshot's keys, a block at a time. None is given out before its block's checksum has matched.
import { type FileHandle, open } from 'node:fs/promises';
import { type StoredKeys, selectKeys } from '../../shared/keys/slices.js';
import { BLOCK_HEAD_BYTES, blockBytesOf, decodeBlock, type OffsetsFor } from './blocks.js';
import { type Checksum, checkSeal, checksumOf, FormatError, loadChecksum } from './checksum.js';
import { decodeHeader, decodeKeying, type Header, headerBytesOf, type Keying, LEAD_BYTES } from './header.js';

export class SnapshotReader {
  header!: Header;
  keying: Keying | undefined;
  /** False for a pipe, whose keys can be read only once. */
  isFile = false;
  /** How many the latest `keys` has read. */
  blocks = 0;
  readonly #file: FileHandle;
  readonly #checksum: Checksum;
  #position = 0;
  #blocksAt = 0;
  #firstSeed = 0n;
  #offsets = new Uint32Array(0);
  readonly #offsetsFor: OffsetsFor = (length) => {
    if (this.#offsets.length < length) this.#offsets = new Uint32Array(2 * length);
    return this.#offsets.subarray(0, length);
  };

  private constructor(file: FileHandle, checksum: Checksum) {
    this.#file = file;
    this.#checksum = checksum;
  }

  /** A file that is no sound snapshot throws `FormatError`, here or from `keys`. */
  static async open(path: string): Promise<SnapshotReader> {
    const checksum = await loadChecksum();
    const reader = new SnapshotReader(await open(path, 'r'), checksum);
    try {
      await reader.#readHeader();
      return reader;
    } catch (error) {
      await reader.close();
      throw error;
    }
  }

  /** The keys that have not expired, each block good until the next. The file is known to be whole only once this has ended. */
  async *keys(): AsyncGenerator<StoredKeys> {
    const { header } = this;
    let keyCount = 0;
    let lastChecksum = this.#firstSeed;
    this.#position = this.#blocksAt;
    this.blocks = 0;
    for await (const block of this.#blocks()) {
      checkSeal(block, this.#checksum, lastChecksum);
      lastChecksum = checksumOf(block);
      const keys = decodeBlock(block, header, Date.now(), this.#offsetsFor);
      const { remainingMs } = keys;
      this.blocks++;
      keyCount += keys.starts.length;
      yield remainingMs?.some((leftMs) => leftMs <= 0) ? selectKeys(keys, (i) => remainingMs[i] > 0) : keys;
    }
    if (keyCount < header.keyCount) throw new FormatError('is truncated');
    const endsRight = this.#position === (header.endByte ?? this.#position);
    if (keyCount > header.keyCount || lastChecksum !== header.lastChecksum || !endsRight) {
      throw new FormatError('is damaged: its blocks do not belong to its header');
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #readHeader(): Promise<void> {
    const stats = await this.#file.stat();
    if (stats.isDirectory()) throw new FormatError('is a directory, not a snapshot');
    this.isFile = stats.isFile();
    const lead = await this.#readUpTo(Buffer.alloc(LEAD_BYTES));
    const rest = await this.#readExactly(headerBytesOf(lead) - LEAD_BYTES);
    this.header = decodeHeader(Buffer.concat([lead, rest]), this.#checksum);
    if (this.header.keyingBytes > 0) {
      const part = await this.#readExactly(this.header.keyingBytes);
      checkSeal(part, this.#checksum, 0n);
      this.keying = decodeKeying(part);
      this.#firstSeed = checksumOf(part);
    }
    this.#blocksAt = this.#position;
  }

  /** Each read takes the rest of one block and the head of the next, and runs while the caller works on the last. */
  async *#blocks(): AsyncGenerator<Buffer> {
    let next = this.#readBlock(await this.#readUpTo(Buffer.alloc(BLOCK_HEAD_BYTES)));
    try {
      for (let current = await next; current; current = await next) {
        next = this.#readBlock(current.nextHead);
        next.catch(() => {}); // Reported above, unless the caller has failed first.
        yield current.block;
      }
    } finally {
      await next.catch(() => {});
    }
  }

  async #readBlock(head: Buffer): Promise<{ block: Buffer; nextHead: Buffer } | undefined> {
    if (head.length === 0) return undefined;
    if (head.length < BLOCK_HEAD_BYTES) throw new FormatError('is truncated, or has stray bytes at its end');
    const blockBytes = blockBytesOf(head);
    const bytes = Buffer.allocUnsafe(blockBytes + BLOCK_HEAD_BYTES);
    bytes.set(head);
    const end = BLOCK_HEAD_BYTES + (await this.#readUpTo(bytes.subarray(BLOCK_HEAD_BYTES))).length;
    if (end < blockBytes) throw new FormatError('is truncated');
    return { block: bytes.subarray(0, blockBytes), nextHead: bytes.subarray(blockBytes, end) };
  }

  async #readExactly(sizeBytes: number): Promise<Buffer> {
    const bytes = await this.#readUpTo(Buffer.alloc(sizeBytes));
    if (bytes.length < sizeBytes) throw new FormatError('is truncated');
    return bytes;
  }

  /** Fills `room`, or as much of it as the snapshot has left. */
  async #readUpTo(room: Buffer): Promise<Buffer> {
    const endByte = this.header?.isAppending ? (this.header.endByte as number) : Infinity;
    const wantedBytes = Math.min(room.length, endByte - this.#position);
    let done = 0;
    while (done < wantedBytes) {
      const { bytesRead } = await this.#file.read(room, done, wantedBytes - done, this.isFile ? this.#position : null);
      if (bytesRead === 0) break;
      done += bytesRead;
      this.#position += bytesRead;
    }
    return room.subarray(0, done);
  }
}
