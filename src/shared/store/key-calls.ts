// Passes one key to the kernel: checks it, copies it into the thread's window, and calls `kernel/key-calls.ts`.
// A call that finds the store full sweeps and tries again.
import { callHash } from '../keys/custom-hash.js';
import type { HotStrings } from '../keys/hot-strings.js';
import { bytesOf, checkKey, checkKeyLength } from '../keys/keys.js';
import * as L from '../layout.js';
import { DOES_NOT_FIT } from '../memory/window.js';
import * as Op from '../operations.js';
import { makeRoom } from '../reclaim/full-sweep.js';
import { type Attachment, closedError } from '../threads/attachment.js';
import type { HashFunction, Key } from '../types.js';
import { tooManyReferences } from './handle-calls.js';

export function applyToKey(attachment: Attachment, op: number, key: unknown): number {
  checkKey(key);
  if (!attachment.hash) {
    const { hotStrings } = attachment;
    return typeof key === 'string' && hotStrings?.takes(key)
      ? applyToHotString(attachment, hotStrings, op, key)
      : applyToCheckedKey(attachment, op, key);
  }
  const bytes = bytesOf(key);
  const hash = hashKey(attachment, attachment.hash, bytes);
  attachment.window.hashes[0] = hash;
  return applyToCheckedKey(attachment, op, bytes);
}

function applyToHotString(attachment: Attachment, hotStrings: HotStrings, op: number, key: string): number {
  const known = hotStrings.get(key);
  if (known) {
    attachment.tick();
    const result = attachment.kernel.applyToKnown(op, known.entry, known.moment);
    attachment.attendIfAsked();
    if (result >= 0) return result;
  }
  return applyAndLocate(attachment, hotStrings, op, key);
}

function applyAndLocate(attachment: Attachment, hotStrings: HotStrings, op: number, key: string): number {
  const { kernel, window } = attachment;
  const result = applyToCheckedKey(attachment, op, key);
  hotStrings.set(key, kernel.locateKey(window.dataAddress, window.writeKey(key, 0)), kernel.locatedAt());
  return result;
}

export function applyToCheckedKey(attachment: Attachment, op: number, key: Key): number {
  const length = attachment.window.writeKey(key, 0);
  const result =
    length === DOES_NOT_FIT
      ? applyToFarKey(attachment, op, key)
      : applyAt(attachment, op, attachment.window.dataAddress, length);
  attachment.attendIfAsked();
  return result;
}

function applyAt(attachment: Attachment, op: number, address: number, length: number): number {
  attachment.tick();
  const result = attachment.kernel.applyToKey(op, address, length);
  return result >= 0 ? result : retryKey(attachment, result, op, address, length);
}

function retryKey(attachment: Attachment, failure: number, op: number, address: number, length: number): number {
  return recover(attachment, failure, () => attachment.kernel.applyToKey(op, address, length));
}

export function recover(attachment: Attachment, failure: number, attempt: () => number): number {
  const result = failure === Op.NO_MEMORY ? makeRoom(attachment, attempt) : failure;
  if (result === Op.TOO_MANY_REFS) throw tooManyReferences();
  return result;
}

function applyToFarKey(attachment: Attachment, op: number, key: Key): number {
  return withFarKey(attachment, key, (length) => applyAt(attachment, op, L.FAR_KEY, length));
}

/** Runs `call` with a key that is too large for the window. */
export function withFarKey(attachment: Attachment, key: Key, call: (length: number) => number): number {
  const bytes = bytesOf(key);
  checkKeyLength(bytes.length);
  attachment.farKey = bytes;
  try {
    return call(bytes.length);
  } finally {
    attachment.dropFarKey();
  }
}

export function hashKey(attachment: Attachment, hash: HashFunction, key: Key): bigint {
  const value = callHash(hash, bytesOf(key));
  // The user's code has run, and the thread slot may be another thread's by now.
  if (!attachment.isOpen) throw closedError();
  return value;
}
