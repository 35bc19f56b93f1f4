// Reserves a store's address space.
import { DedupError } from '../errors.js';

export const MIN_STORE_BYTES: number = 8 * 2 ** 20;
export const MAX_STORE_BYTES: number = 4 * 2 ** 30;
export const WASM_PAGE_BYTES = 65_536;

let defaultBytes = MAX_STORE_BYTES;
let reservedAhead: WebAssembly.Memory | undefined;

/** For the command, which has the process to itself and knows its limits. */
export function limitDefaultStore(sizeBytes: number): void {
  defaultBytes = sizeBytes;
}

/** Keeps the address space for the next store of this size from whatever is allocated before it. */
export function reserveAhead(sizeBytes: number): void {
  reservedAhead = reserve(sizeBytes);
}

/**
 * The memory has its full size from the start, which costs only address space. It never grows, so no thread's view
 * of it can be short. With no size given, a system that commits memory up front gets less than the default.
 */
export function reserve(maxBytes: number | undefined): WebAssembly.Memory {
  for (let sizeBytes = maxBytes ?? defaultBytes; ; sizeBytes /= 2) {
    const pages = Math.floor(sizeBytes / WASM_PAGE_BYTES);
    const ahead = reservedAhead;
    reservedAhead = undefined;
    if (ahead?.buffer.byteLength === pages * WASM_PAGE_BYTES) return ahead;
    try {
      return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    } catch (cause) {
      if (maxBytes === undefined && sizeBytes / 2 >= MIN_STORE_BYTES) continue;
      const advice =
        'Under a limit on virtual memory (ulimit -v), run Node with --disable-wasm-trap-handler and set a smaller maxBytes.';
      throw new DedupError('ERR_DEDUP_NO_MEMORY', `cannot create the store's shared memory. ${advice}`, { cause });
    }
  }
}
