// Walks the frames and blocks of Zstandard data (RFC 8878) without decoding them.
//
// Node's decoder stops at the end of the first frame, and takes data that is cut short for whole. And a few bytes can
// stand for gigabytes, so a decoder is only ever given a counted number of blocks.
import { DedupError } from '../../../shared/errors.js';
import { isSpace } from './signatures.js';

const MAGIC = 0xfd2fb528;
/** With any last four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const MAX_BLOCK_BYTES = 128 << 10;
const MAX_SEGMENT_BLOCKS = 16;
const [RUN_BLOCK, RESERVED_BLOCK] = [1, 3];
const [SINGLE_SEGMENT_FLAG, CHECKSUM_FLAG] = [0x20, 0x04];

/** Bytes of one frame. */
export interface Segment {
  readonly bytes: Buffer;
  /** They decode to less than this. */
  readonly maxBytes: number;
}

export function badZstd(name: string, problem: string, cause?: unknown): DedupError {
  return new DedupError('ERR_DEDUP_BAD_INPUT', `${name}: the zstd data ${problem}`, { cause });
}

export class ZstdFrames {
  readonly #name: string;
  readonly #checkWindow: (windowBytes: number) => void;
  /** The start of a header whose rest has not come. */
  #held: Buffer = Buffer.alloc(0);
  /** Of the header, block or skipped part that is being passed. */
  #leftBytes = 0;
  #isSkipping = false;
  #expectsBlock = false;
  #checksumBytes = 0;

  /** `checkWindow` is told how much of its output each frame may refer back to. */
  constructor(name: string, checkWindow: (windowBytes: number) => void) {
    this.#name = name;
    this.#checkWindow = checkWindow;
  }

  *cut(piece: Buffer): Generator<Segment> {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, piece]) : piece;
    let at = 0;
    for (let start = -1; start < at; ) {
      start = at;
      let blocks = 0;
      do {
        this.#leftBytes ||= this.#expectsBlock ? this.#readBlock(bytes, at) : this.#readFrame(bytes.subarray(at));
        const passedBytes = Math.min(this.#leftBytes, bytes.length - at);
        if (passedBytes === 0) break;
        at += passedBytes;
        this.#leftBytes -= passedBytes;
      } while (++blocks < MAX_SEGMENT_BLOCKS && this.#expectsBlock);
      if (at > start && !this.#isSkipping)
        yield { bytes: bytes.subarray(start, at), maxBytes: blocks * MAX_BLOCK_BYTES + 1 };
    }
    this.#held = Buffer.from(bytes.subarray(at));
  }

  end(): void {
    if (this.#leftBytes > 0 || this.#expectsBlock || this.#held.length > 0) throw badZstd(this.#name, 'is truncated');
  }

  /** Returns the block's size, with the checksum after a last one, or 0 if its header has not come. */
  #readBlock(bytes: Buffer, at: number): number {
    if (at + 3 > bytes.length) return 0;
    const header = bytes.readUIntLE(at, 3);
    const [type, sizeBytes] = [(header >> 1) & 3, header >> 3];
    if (type === RESERVED_BLOCK || sizeBytes > MAX_BLOCK_BYTES) throw badZstd(this.#name, 'is damaged');
    this.#expectsBlock = (header & 1) === 0;
    return 3 + (type === RUN_BLOCK ? 1 : sizeBytes) + (this.#expectsBlock ? 0 : this.#checksumBytes);
  }

  /** Returns the size of a frame's header or of what is to be skipped, or 0 if it cannot be told yet. */
  #readFrame(bytes: Buffer): number {
    this.#isSkipping = true;
    if (isSpace(bytes[0])) return 1;
    if (bytes.length < 4) return 0;
    const magic = bytes.readUInt32LE(0);
    if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) return bytes.length < 8 ? 0 : 8 + bytes.readUInt32LE(4);
    if (magic !== MAGIC) throw badZstd(this.#name, 'is damaged, or followed by other data');
    this.#isSkipping = false;
    return bytes.length < 5 ? 0 : this.#readHeader(bytes);
  }

  #readHeader(bytes: Buffer): number {
    const flags = bytes[4];
    const isSingle = (flags & SINGLE_SEGMENT_FLAG) !== 0;
    const dictionaryAt = isSingle ? 5 : 6;
    const sizeAt = dictionaryAt + [0, 1, 2, 4][flags & 3];
    const end = sizeAt + [Number(isSingle), 2, 4, 8][flags >> 6];
    if (bytes.length < end) return 0;
    const numberAt = (from: number, to: number): number =>
      bytes.subarray(from, to).reduceRight((sum, byte) => sum * 256 + byte, 0);
    if (numberAt(dictionaryAt, sizeAt) > 0) {
      throw badZstd(this.#name, 'needs a dictionary. Pipe it through zstd -dc -D DICTIONARY.');
    }
    this.#checkWindow(isSingle ? numberAt(sizeAt, end) : 2 ** (7 + (bytes[5] >> 3)) * (8 + (bytes[5] & 7)));
    this.#checksumBytes = flags & CHECKSUM_FLAG ? 4 : 0;
    this.#expectsBlock = true;
    return end;
  }
}
