/** Buffers that are used again. A fresh one costs a page fault for every 4 KiB, more than scanning those bytes does. */
export class BufferPool {
  readonly #free: ArrayBuffer[] = [];
  readonly #maxBytes: number;

  /** A buffer over `maxBytes` is not kept. */
  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  take(): ArrayBuffer | undefined {
    return this.#free.pop();
  }

  give(view: Uint8Array | undefined): void {
    const buffer = view?.buffer as ArrayBuffer | undefined;
    // One that moved to another thread has no bytes.
    if (buffer && buffer.byteLength > 0 && buffer.byteLength <= this.#maxBytes) this.#free.push(buffer);
  }
}
