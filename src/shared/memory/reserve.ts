// Reserves a store's address space.
import { DedupError } from '../errors.js';

export const MIN_STORE_BYTES: number = 8 * 2 ** 20;
/** Where a WebAssembly memory ends. A larger store has several. */
export const MAX_MEMORY_BYTES: number = 4 * 2 ** 30;
export const MAX_STORE_BYTES: number = 64 * MAX_MEMORY_BYTES;
export const WASM_PAGE_BYTES = 65_536;

let defaultBytes = MAX_MEMORY_BYTES;
let isCommand = false;
const reservedAhead: WebAssembly.Memory[] = [];

/** For the command, which has the process to itself, knows its limits, and has quiet moments in which a store can grow. */
export function limitDefaultStore(sizeBytes: number): void {
  defaultBytes = sizeBytes;
  isCommand = true;
}

/** Whether a large store puts off the cost of several memories until its first is full. */
export function startsWithOneMemory(): boolean {
  return isCommand;
}

/** How a store is divided. `sizeBytes` is each memory's, and undefined for the default. `storeBytes` is for several. */
export function memoriesFor(maxBytes: number | undefined): { count: number; sizeBytes?: number; storeBytes?: number } {
  const storeBytes = maxBytes ?? defaultBytes;
  const count = Math.ceil(storeBytes / MAX_MEMORY_BYTES);
  return { count, sizeBytes: maxBytes && Math.floor(maxBytes / count), storeBytes: count > 1 ? storeBytes : undefined };
}

/** Keeps the address space for the next store of this size from whatever is allocated before it. */
export function reserveAhead(storeBytes: number): void {
  const { count, sizeBytes } = memoriesFor(storeBytes);
  reservedAhead.push(...Array.from({ length: count }, () => reserve(sizeBytes)));
}

/**
 * The memory has its full size from the start, which costs only address space. It never grows, so no thread's view
 * of it can be short. With no size given, a system that commits memory up front gets less than the default.
 */
export function reserve(maxBytes: number | undefined): WebAssembly.Memory {
  for (let sizeBytes = maxBytes ?? (memoriesFor(defaultBytes).sizeBytes as number); ; sizeBytes /= 2) {
    const pages = Math.floor(sizeBytes / WASM_PAGE_BYTES);
    const ahead = reservedAhead.pop();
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
