// One thread in a store: its slot, its instance of the kernel and its window.

import * as L from '../layout.js';
import { clock } from './clock.js';
import { instantiateKernel, type Kernel } from './kernel-api.js';
import { copyBytes, type SharedMemory } from './shared-memory.js';
import { Window } from './window.js';

const NO_KEY = new Uint8Array(0);

export class Thread {
  readonly memory: SharedMemory;
  readonly id: number;
  readonly threadSlot: number;
  readonly kernel: Kernel;
  readonly window: Window;
  readonly tickMs: number;
  readonly timed: boolean;
  /** What a user's handle has on top of the kernel's. */
  readonly handleBase: number;
  /** Whether this thread makes room by evicting. A load first tries without. */
  evicts: boolean;
  /** The key that the kernel reads on request, while one too large for the window is passed. */
  farKey: Uint8Array = NO_KEY;
  /** Receives the keys that the kernel exports. */
  onKeys: ((address: number, count: number) => void) | undefined;
  readonly #fields: Int32Array;

  /** The caller has claimed thread slot `id`. */
  constructor(memory: SharedMemory, id: number) {
    this.memory = memory;
    this.id = id;
    this.threadSlot = memory.threadSlotOf(id);
    this.window = new Window(memory, this.threadSlot);
    this.tickMs = memory.double(L.TICK_MS);
    this.timed = memory.settings.ttlMs > 0 || memory.settings.keepAliveMs > 0;
    this.handleBase = memory.load(L.MEMORY_INDEX) * 2 ** L.HANDLE_BITS;
    this.evicts = memory.settings.evict;
    this.#fields = new Int32Array(memory.buffer, this.threadSlot, L.THREAD_CURSORS / 4);
    this.kernel = instantiateKernel(memory.wasm, {
      readFarKey: (address, offset, length) =>
        copyBytes(memory.bytes(address >>> 0, length), 0, this.farKey.subarray(offset, offset + length)),
      equalsFarKey: (address) => memory.bytes(address >>> 0, this.farKey.length).equals(this.farKey),
      emitKeys: (address, count) => this.onKeys?.(address >>> 0, count),
    });
    this.kernel.bind(id);
  }

  field(offset: number): number {
    return this.#fields[offset >> 2];
  }

  /** Sets a field of this thread's slot, and returns what it held. */
  swapField(offset: number, value: number): number {
    const old = this.#fields[offset >> 2];
    this.#fields[offset >> 2] = value;
    return old;
  }

  /** Tells the kernel the time. Due before any call that reads an entry. */
  tick(): void {
    if (this.timed) this.#fields[L.THREAD_NOW >> 2] = clock.nowMs() / this.tickMs;
  }

  dropFarKey(): void {
    this.farKey = NO_KEY;
  }

  heapBytes(): number {
    return this.kernel.countPages(L.USED, 0) * L.PAGE_BYTES;
  }

  tableBytes(): number {
    let bytes = 0;
    for (let segment = 0; segment < this.memory.load(L.SEGMENT_COUNT); segment++) {
      const array = this.memory.load(L.DIRECTORY + segment * 8);
      if (array !== L.NO_ARRAY) bytes += L.BUCKET_BYTES * L.bucketsOf(array);
    }
    return bytes;
  }

  /** What the heap may grow to. */
  capacityBytes(): number {
    return (this.memory.load(L.RESERVE_PAGE) - this.memory.load(L.FIRST_PAGE)) * L.PAGE_BYTES;
  }

  /** The most that the heap has ever spanned. */
  extentBytes(): number {
    return (this.memory.load(L.FRONTIER) - this.memory.load(L.FIRST_PAGE)) * L.PAGE_BYTES;
  }
}
