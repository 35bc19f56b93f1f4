// What `share()` gives to another thread, and the checks on it when that thread attaches.
import { isSharedArrayBuffer } from 'node:util/types';
import { DedupError } from '../errors.js';
import { hashFingerprint } from '../keys/custom-hash.js';
import * as L from '../layout.js';
import { MIN_STORE_BYTES } from '../memory/reserve.js';
import type { HashFunction, SharedStore } from '../types.js';
import type { Attachment } from './attachment.js';

export interface Shared {
  readonly memories: readonly WebAssembly.Memory[];
  readonly hasOverflowed: boolean;
}

/** The first memory is where every release looks for it, so that another one can say that it is not its own. */
export function toShared({ memories: [memory, ...more], hasOverflowed }: Shared): SharedStore {
  return { memory, more, hasOverflowed } as unknown as SharedStore;
}

export function checkShared(shared: unknown): Shared {
  const { memory, more, hasOverflowed } = (shared ?? {}) as Record<string, unknown>;
  const first = checkMemory(memory as WebAssembly.Memory, 0);
  const others = (Array.isArray(more) ? more : [undefined]).map((each, index) => checkMemory(each, index + 1));
  return { memories: [first, ...others], hasOverflowed: hasOverflowed === true };
}

function notShared(): TypeError {
  return new TypeError("shared must be what a store's share() returned");
}

function checkMemory(memory: WebAssembly.Memory | undefined, index: number): WebAssembly.Memory {
  const isMemory = Object.prototype.toString.call(memory) === '[object WebAssembly.Memory]';
  const buffer: unknown = isMemory ? memory?.buffer : undefined;
  const header = isSharedArrayBuffer(buffer) && buffer.byteLength >= MIN_STORE_BYTES ? new DataView(buffer) : undefined;
  if (!memory || header?.getUint32(L.MAGIC, true) !== L.MAGIC_NUMBER) throw notShared();
  if (header.getUint32(L.VERSION, true) !== L.LAYOUT_VERSION) {
    throw new DedupError('ERR_DEDUP_VERSION', 'this store was shared by another version of dedupstore');
  }
  if (header.getUint32(L.MEMORY_INDEX, true) !== index) throw notShared();
  return memory;
}

/** A thread with another hash would look in other places, and find every key new. */
export function adoptHash(attachment: Attachment, hash: HashFunction | undefined): void {
  const { memory } = attachment;
  if (!memory.settings.customHash) {
    if (hash) throw new TypeError('hash was given, but the store was created without one');
  } else if (!hash) {
    if (!attachment.hash) throw new TypeError('hash is required, because the store was created with one');
  } else if (hash !== attachment.hash) {
    if (hashFingerprint(hash) !== memory.double(L.HASH_FINGERPRINT)) {
      throw new DedupError(
        'ERR_DEDUP_BAD_HASH',
        'hash gives other results than the hash that the store was created with',
      );
    }
    attachment.hash ??= hash;
  }
}
