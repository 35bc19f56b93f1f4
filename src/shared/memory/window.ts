// A thread's window: the part of its thread slot through which keys go to the kernel and results come back.
// It is small enough to stay in the cache, so the copy costs little, and it works in a store that is full.

import { TextEncoder } from 'node:util';
import { isList, type KeyBatch } from '../keys/keys.js';
import type { KeySlices } from '../keys/slices.js';
import { encode, isWellFormed } from '../keys/wtf8.js';
import * as L from '../layout.js';
import type { Key } from '../types.js';
import { copyBytes, type SharedMemory } from './shared-memory.js';

/** Up to this many code units, a loop beats the call into Node's encoder. */
const SHORT_STRING = 32;
export const DOES_NOT_FIT = -1;

/** What `Buffer#write` calls once it has checked its arguments. */
type Utf8Writer = Buffer & { utf8Write(text: string, offset: number): number };

const encoder = new TextEncoder();

export class Window {
  /** How many keys it takes at once. */
  readonly capacity: number;
  readonly dataAddress: number;
  readonly data: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly handles: Uint32Array;
  /** Shares its memory with `handles`. */
  readonly flags: Uint8Array;
  readonly hashes: BigUint64Array;
  /** These two take the second halves of `hashes` and `handles`. */
  readonly counts: Float64Array;
  readonly ages: Uint32Array;
  /** What to add to a key's start, to get its address. */
  bias = 0;
  readonly #all: Buffer;
  readonly #dataWords: Int32Array;

  constructor(memory: SharedMemory, threadSlot: number) {
    const capacity = memory.load(L.WINDOW_KEYS);
    const part = (offset: number): number => threadSlot + L.THREAD_WINDOW + offset * capacity;
    this.capacity = capacity;
    this.dataAddress = part(L.WINDOW_DATA);
    this.data = memory.bytes(this.dataAddress, part(L.WINDOW_END) - this.dataAddress);
    this.#dataWords = new Int32Array(memory.buffer, this.dataAddress, this.data.length / 4);
    this.starts = new Uint32Array(memory.buffer, part(L.WINDOW_STARTS), capacity);
    this.ends = new Uint32Array(memory.buffer, part(L.WINDOW_ENDS), capacity);
    this.handles = new Uint32Array(memory.buffer, part(L.WINDOW_RESULTS), capacity);
    this.flags = new Uint8Array(memory.buffer, part(L.WINDOW_RESULTS), capacity);
    this.hashes = new BigUint64Array(memory.buffer, part(L.WINDOW_HASHES), capacity);
    this.counts = new Float64Array(memory.buffer, part(L.WINDOW_COUNTS), capacity / 2);
    this.ages = new Uint32Array(memory.buffer, part(L.WINDOW_AGES), capacity / 2);
    this.#all = memory.bytes(part(0), L.WINDOW_END * capacity);
  }

  /** Writes a key into the data, at a multiple of four, and returns its length or `DOES_NOT_FIT`. */
  writeKey(key: Key, offset: number): number {
    const data = this.data;
    const length = key.length;
    if (offset + length > data.length) return DOES_NOT_FIT;
    if (typeof key !== 'string') {
      copyBytes(data, offset, key);
      return length;
    }
    if (length > SHORT_STRING) return this.#writeString(key, offset);
    const words = this.#dataWords;
    let units = 0;
    let index = 0;
    for (; index + 4 <= length; index += 4) {
      const first = key.charCodeAt(index);
      const second = key.charCodeAt(index + 1);
      const third = key.charCodeAt(index + 2);
      const fourth = key.charCodeAt(index + 3);
      units |= first | second | third | fourth;
      words[(offset + index) >> 2] = first | (second << 8) | (third << 16) | (fourth << 24);
    }
    for (; index < length; index++) {
      const unit = key.charCodeAt(index);
      units |= unit;
      data[offset + index] = unit;
    }
    return units < 0x80 ? length : this.#writeString(key, offset);
  }

  #writeString(key: string, offset: number): number {
    // `encodeInto` takes half the time, but has no offset.
    const written =
      offset === 0 ? encoder.encodeInto(key, this.data).written : (this.data as Utf8Writer).utf8Write(key, offset);
    // The encoder stops before a character that does not fit, and a character has up to four bytes.
    if (offset + written + 4 > this.data.length) return DOES_NOT_FIT;
    return written === key.length || isWellFormed(key) ? written : this.writeKey(encode(key), offset);
  }

  /** Copies `count` words from `source[first]` on to the start of a part. */
  writeWords(part: number, source: Uint32Array, first: number, count: number): void {
    copyBytes(this.#all, part * this.capacity, new Uint8Array(source.buffer, source.byteOffset + first * 4, count * 4));
  }

  /** Takes in as many keys from `first` on as fit, up to `limit`, and returns how many: 0 if the first is too large. */
  load(batch: KeyBatch, first: number, limit: number): number {
    return isList(batch) ? this.#loadList(batch, first, limit) : this.#loadSlices(batch, first, limit);
  }

  #loadList(keys: readonly Key[], first: number, limit: number): number {
    const most = Math.min(limit, keys.length - first);
    let used = 0;
    let count = 0;
    for (; count < most; count++) {
      const length = this.writeKey(keys[first + count], used);
      if (length === DOES_NOT_FIT) break;
      this.starts[count] = used;
      this.ends[count] = used + length;
      used += (length + 3) & ~3;
    }
    this.bias = this.dataAddress;
    return count;
  }

  #loadSlices({ data, starts, ends }: KeySlices, first: number, limit: number): number {
    const start = starts[first];
    let count = 0;
    for (let most = Math.min(limit, starts.length - first); count < most; ) {
      const middle = (count + most + 1) >> 1;
      if (ends[first + middle - 1] - start <= this.data.length) count = middle;
      else most = middle - 1;
    }
    if (count === 0) return 0;
    copyBytes(this.data, 0, data.subarray(start, ends[first + count - 1]));
    this.writeWords(L.WINDOW_STARTS, starts, first, count);
    this.writeWords(L.WINDOW_ENDS, ends, first, count);
    this.bias = (this.dataAddress - start) | 0;
    return count;
  }
}
