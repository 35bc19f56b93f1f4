// One flat JS string per value, for `string()`. JS strings cannot cross threads, so this needs no shared memory.
//
// The cache has two generations. A hit in the old one moves the string to the young one, and when the young one has
// its share of the strings, the old one is dropped. So the most recently used strings stay, at one lookup per hit.

import type { Key } from '../types.js';
import { bytesOf } from './keys.js';
import { decode } from './wtf8.js';

/** Goes through bytes, because a slice of a string would keep all of that string alive. */
export function flatten(key: Key): string {
  const { buffer, byteOffset, length } = bytesOf(key);
  return decode(Buffer.from(buffer, byteOffset, length), 0, length);
}

export class StringCache {
  readonly #capacity: number;
  #young = new Map<string, string>();
  #old = new Map<string, string>();

  /** The latest `capacity` distinct strings are always kept, and never more than twice as many. */
  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: Key): string {
    const text = typeof key === 'string' ? key : flatten(key);
    const recent = this.#young.get(text);
    if (recent !== undefined) return recent;
    const flat = this.#old.get(text) ?? (text === key ? flatten(key) : text);
    if (this.#capacity === 0) return flat;
    if (this.#young.size >= this.#capacity) {
      this.#old = this.#young;
      this.#young = new Map();
    }
    this.#young.set(flat, flat);
    return flat;
  }
}
