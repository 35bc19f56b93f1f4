// Starts to decompress the files that come next, while an earlier one is read.
import { Input } from '../input/input.js';
import type { Reading } from '../input/options.js';
import { fromFile } from '../input/source.js';
import type { InputSpec } from './input-spec.js';

/** With the one that is being read, as many as Node has threads for zlib. */
const FILES_AHEAD = 3;
const MAX_AHEAD_BYTES = 32 << 20;
/** Together they hold a sixteenth of what the store may. */
const STORE_BYTES_PER_AHEAD_BYTE = 16 * (FILES_AHEAD + 1);

export class EarlyStarts {
  readonly #specs: readonly InputSpec[];
  readonly #reading: Reading;
  readonly #aheadBytes: number;
  /** By index. */
  readonly #started = new Map<number, Input>();

  constructor(specs: readonly InputSpec[], reading: Reading, storeBytes: number) {
    this.#specs = specs;
    this.#reading = reading;
    this.#aheadBytes = Math.min(MAX_AHEAD_BYTES, storeBytes / STORE_BYTES_PER_AHEAD_BYTE);
  }

  startAfter(current: number): void {
    for (let index = current + 1; index <= current + FILES_AHEAD; index++) {
      const path = this.#specs[index]?.path;
      if (path === undefined || this.#started.has(index)) continue;
      try {
        const input = new Input(fromFile(path));
        this.#started.set(index, input);
        input.start(this.#reading, this.#aheadBytes);
      } catch {
        // It is opened again at its turn, and fails then if it must.
      }
    }
  }

  /** The caller closes it. */
  take(index: number): Input | undefined {
    const input = this.#started.get(index);
    this.#started.delete(index);
    return input;
  }

  /** Closes those that were not taken. */
  closeBefore(end: number): void {
    for (const index of this.#started.keys()) if (index < end) this.take(index)?.close();
  }
}
