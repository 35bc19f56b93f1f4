// The host's view of a store's memory: its settings, and the words that the layout names.

import * as L from '../layout.js';
import { SHIELD_WORDS, type Shield } from './shield.js';

const VIEW_SHIFT = 30;

/** How a digest store makes its digests. */
export interface Digest {
  /** `DIGEST_SIPHASH` or `DIGEST_XXH64`. */
  readonly kind: number;
  readonly secret: Uint8Array;
}

/** What is fixed when a store is created. */
export interface Settings {
  readonly maxBytes: number;
  /** 0 when keys never expire. */
  readonly ttlMs: number;
  readonly keepAliveMs: number;
  readonly checked: boolean;
  readonly customHash: boolean;
  readonly digest: Digest | undefined;
  readonly counts: boolean;
  readonly evict: boolean;
}

export class SharedMemory {
  readonly wasm: WebAssembly.Memory;
  readonly buffer: ArrayBufferLike;
  /** Everything below the heap. */
  readonly words: Int32Array;
  readonly longs: BigInt64Array;
  readonly settings: Settings;
  readonly shield: Shield;
  readonly #doubles: Float64Array;
  readonly #views: Buffer[] = [];

  constructor(wasm: WebAssembly.Memory) {
    this.wasm = wasm;
    this.buffer = wasm.buffer;
    const heapStart = new DataView(this.buffer).getUint32(L.FIRST_PAGE, true) * L.PAGE_BYTES;
    this.words = new Int32Array(this.buffer, 0, heapStart / 4);
    this.longs = new BigInt64Array(this.buffer, 0, heapStart / 8);
    this.#doubles = new Float64Array(this.buffer, 0, L.THREAD_SLOTS / 8);
    this.shield = new Int32Array(this.buffer, L.SHIELD, SHIELD_WORDS);
    const flags = this.load(L.FLAGS);
    const kind = this.load(L.DIGEST_KIND);
    this.settings = {
      maxBytes: this.double(L.MAX_BYTES),
      ttlMs: this.double(L.TTL_MS),
      keepAliveMs: this.double(L.KEEP_ALIVE_MS),
      checked: (flags & L.FLAG_CHECKED) !== 0,
      customHash: (flags & L.FLAG_CUSTOM_HASH) !== 0,
      digest: kind ? { kind, secret: new Uint8Array(this.bytes(L.DIGEST_SECRET, L.DIGEST_BYTES)) } : undefined,
      counts: (flags & L.FLAG_COUNTS) !== 0,
      evict: (flags & L.FLAG_EVICT) !== 0,
    };
  }

  load(address: number): number {
    return Atomics.load(this.words, address >> 2);
  }

  store(address: number, value: number): void {
    Atomics.store(this.words, address >> 2, value);
  }

  add(address: number, amount: number): number {
    return Atomics.add(this.words, address >> 2, amount);
  }

  /** Compare-and-swap. Returns whether the word changed. */
  replace(address: number, expected: number, value: number): boolean {
    return Atomics.compareExchange(this.words, address >> 2, expected, value) === expected;
  }

  loadLong(address: number): bigint {
    return Atomics.load(this.longs, address >> 3);
  }

  double(address: number): number {
    return this.#doubles[address >> 3];
  }

  /** Sleeps while the word holds `value`, for at most `timeoutMs`. */
  wait(address: number, value: number, timeoutMs: number): void {
    Atomics.wait(this.words, address >> 2, value, timeoutMs);
  }

  /** The same, while the event loop goes on. */
  async waitAsync(address: number, value: number, timeoutMs: number): Promise<void> {
    await Atomics.waitAsync(this.words, address >> 2, value, timeoutMs).value;
  }

  wake(address: number): void {
    Atomics.notify(this.words, address >> 2);
  }

  /** Blocks this thread. */
  sleep(ms: number): void {
    this.wait(L.MAGIC, L.MAGIC_NUMBER, ms);
  }

  threadSlotOf(id: number): number {
    return L.THREAD_SLOTS + (id - 1) * (L.THREAD_WINDOW + this.load(L.WINDOW_KEYS) * L.WINDOW_END);
  }

  /** The addresses of all thread slots that were ever claimed, by id from 1. */
  threadSlots(): number[] {
    return Array.from({ length: this.load(L.THREAD_SLOTS_USED) }, (_, index) => this.threadSlotOf(index + 1));
  }

  /** The byte of a page bitmap that holds a page's bit. */
  bitmapByte(bitmap: number, page: number): number {
    return (this.load(this.load(bitmap) + (page >> 3)) >>> (page & 24)) & 0xff;
  }

  bytes(address: number, length: number): Buffer {
    return Buffer.from(this.buffer, address, length);
  }

  /**
   * A lasting view that holds all of the value at `address`, which lies at `offsetInView(address)`.
   * Some of Node's Buffer methods fail silently on views of 2 GiB or more.
   */
  viewAround(address: number): Buffer {
    const index = address >>> VIEW_SHIFT;
    const start = index * 2 ** VIEW_SHIFT;
    this.#views[index] ??= this.bytes(
      start,
      Math.min(2 ** VIEW_SHIFT + L.MAX_KEY_BYTES, this.buffer.byteLength - start),
    );
    return this.#views[index];
  }
}

export function offsetInView(address: number): number {
  return address & (2 ** VIEW_SHIFT - 1);
}

/** A true `memcpy`. `TypedArray#set` on shared memory goes byte by byte unless both sides are aligned alike. */
export function copyBytes(target: Buffer, offset: number, source: Uint8Array): void {
  if (source.length < 128) target.set(source, offset);
  else target.fill(source, offset, offset + source.length);
}
