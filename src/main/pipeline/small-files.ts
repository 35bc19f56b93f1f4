// Packs a series of small files into shared chunks, as far as they are like the input before them.
import { closeSync, openSync, readSync } from 'node:fs';
import type { Chunk } from '../../shared/records/types.js';
import { BufferPool } from '../input/buffer-pool.js';
import type { Chunks } from '../input/chunks.js';
import type { Likeness } from '../input/likeness.js';
import type { InputSpec } from './input-spec.js';

/** For a missing terminator, and to see that a file has grown. */
const SPARE_BYTES = 4;

/** Returns false if the file cannot be read, or its size is not as stated. Reading it by itself then tells why. */
function readWhole(path: string, sizeBytes: number, into: Buffer, at: number): boolean {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return readSync(fd, into, at, sizeBytes + 1, 0) === sizeBytes;
  } catch {
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Whether `spec` may share a chunk, in a series that follows `model`. */
export function isSmall(spec: InputSpec | undefined, model: InputSpec, chunkBytes: number): boolean {
  if (spec?.path === undefined || spec.isExcluded || model.isExcluded || spec.format !== model.format) return false;
  return (spec.sizeBytes as number) + SPARE_BYTES <= chunkBytes / 2;
}

export class SmallFiles implements Chunks {
  readonly #specs: readonly InputSpec[];
  readonly #model: InputSpec;
  readonly #likeness: Likeness;
  readonly #chunkBytes: number;
  readonly #buffers: BufferPool;
  /** The first input that has not been taken. */
  nextIndex: number;
  /** The sum of the sizes of those that have. */
  takenBytes = 0;
  ended = false;

  /** `likeness` is that of the input at `modelIndex`. */
  constructor(specs: readonly InputSpec[], modelIndex: number, likeness: Likeness, chunkBytes: number) {
    this.#specs = specs;
    this.#model = specs[modelIndex];
    this.#likeness = likeness;
    this.#chunkBytes = chunkBytes;
    this.#buffers = new BufferPool(chunkBytes);
    this.nextIndex = modelIndex + 1;
  }

  poll(): Chunk | undefined {
    if (this.ended) return undefined;
    const spare = this.#buffers.take();
    const chunk = spare ? Buffer.from(spare) : Buffer.allocUnsafeSlow(this.#chunkBytes);
    let filledBytes = 0;
    while (isSmall(this.#specs[this.nextIndex], this.#model, this.#chunkBytes)) {
      const { path, sizeBytes } = this.#specs[this.nextIndex] as Required<InputSpec>;
      if (filledBytes + sizeBytes + SPARE_BYTES > chunk.length) return chunk.subarray(0, filledBytes);
      const end = readWhole(path, sizeBytes, chunk, filledBytes) ? this.#trim(chunk, filledBytes, sizeBytes, path) : -1;
      if (end < 0) break;
      filledBytes = end;
      this.takenBytes += sizeBytes;
      this.nextIndex++;
    }
    this.ended = true;
    return filledBytes > 0 ? chunk.subarray(0, filledBytes) : undefined;
  }

  recycle(chunk: Chunk): void {
    this.#buffers.give(chunk as Uint8Array);
  }

  /** Leaves only whole records of the file that lies at `at`. Returns their end, or -1. */
  #trim(chunk: Buffer, at: number, sizeBytes: number, name: string): number {
    const file = chunk.subarray(at, at + sizeBytes);
    const textStart = this.#likeness.textStart(file);
    if (textStart < 0) return -1;
    if (textStart === sizeBytes) return at;
    const ending = this.#likeness.missingEnding(file);
    const end = at + sizeBytes + (ending ? chunk.write(ending, at + sizeBytes) : 0);
    const text = textStart > 0 || ending ? chunk.subarray(at + textStart, end) : file;
    const headBytes = this.#likeness.recordsStart(text, name);
    if (headBytes < 0) return -1;
    if (textStart + headBytes > 0) chunk.copyWithin(at, at + textStart + headBytes, end);
    return end - textStart - headBytes;
  }
}
