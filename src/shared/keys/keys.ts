// Checks the keys that users pass, and brings them into the forms that the rest of the package takes.
import { isInt32Array, isUint8Array, isUint32Array } from 'node:util/types';
import { wrongType } from '../checks.js';
import { DedupError } from '../errors.js';
import { MAX_KEY_BYTES } from '../layout.js';
import type { Key, Keys } from '../types.js';
import { type KeySlices, selectKeys } from './slices.js';
import { encode } from './wtf8.js';

/** Keys that have been checked. */
export type KeyBatch = readonly Key[] | KeySlices;

export function isList(batch: KeyBatch | Keys): batch is readonly Key[] {
  return Array.isArray(batch);
}

export function countOf(batch: KeyBatch): number {
  return isList(batch) ? batch.length : batch.starts.length;
}

export function keyAt(batch: KeyBatch, index: number): Key {
  return isList(batch) ? batch[index] : batch.data.subarray(batch.starts[index], batch.ends[index]);
}

export function bytesOf(key: Key): Uint8Array {
  return typeof key === 'string' ? encode(key) : key;
}

export function checkKeyLength(length: number): void {
  if (length > MAX_KEY_BYTES) {
    throw new DedupError('ERR_DEDUP_KEY_TOO_LARGE', `a key of ${length} bytes or more is over the limit of 64 MiB`);
  }
}

/** `index` is the key's place in a list of keys. */
export function checkKey(key: unknown, index?: number): asserts key is Key {
  if (typeof key === 'string') {
    // A code unit takes one to three bytes.
    if (key.length * 3 > MAX_KEY_BYTES)
      checkKeyLength(key.length > MAX_KEY_BYTES ? key.length : Buffer.byteLength(key));
  } else if (key instanceof Uint8Array || isUint8Array(key)) {
    checkKeyLength(key.length);
  } else {
    const name = index === undefined ? 'key' : `keys[${index}]`;
    throw wrongType(name, 'a string or a Uint8Array', key);
  }
}

function checkOffsets(offsets: Uint32Array | Int32Array, dataBytes: number): void {
  let previous = offsets[0];
  let longest = 0;
  for (let index = 1; index < offsets.length; index++) {
    const length = offsets[index] - previous;
    if (length < 0) throw new RangeError(`keys.offsets must not go backwards, as it does at index ${index}`);
    if (length > MAX_KEY_BYTES) longest = length;
    previous = offsets[index];
  }
  if (offsets[0] < 0 || previous > dataBytes) {
    throw new RangeError(`keys.offsets must be from 0 to the length of keys.data, ${dataBytes}`);
  }
  checkKeyLength(longest);
}

export function checkKeys(keys: Keys): KeyBatch {
  if (isList(keys)) {
    for (let index = 0; index < keys.length; index++) checkKey(keys[index], index);
    return keys;
  }
  if (typeof keys !== 'object' || keys === null || !('data' in keys || 'offsets' in keys)) {
    throw wrongType('keys', 'an array or { data, offsets }', keys);
  }
  const { data, offsets } = keys;
  if (!isUint8Array(data)) throw wrongType('keys.data', 'a Uint8Array', data);
  if (!isUint32Array(offsets) && !isInt32Array(offsets)) {
    throw wrongType('keys.offsets', 'a Uint32Array or an Int32Array', offsets);
  }
  if (offsets.length > 0) checkOffsets(offsets, data.length);
  const unsigned = new Uint32Array(offsets.buffer, offsets.byteOffset, offsets.length);
  return { data, starts: unsigned.subarray(0, -1), ends: unsigned.subarray(1) };
}

/** Checks keys and copies them, so that the caller's may change afterwards. */
export function toSlices(keys: Keys): KeySlices {
  const batch = checkKeys(keys);
  if (!isList(batch)) {
    const first = batch.starts[0] ?? 0;
    const rebase = (offset: number): number => offset - first;
    const data = new Uint8Array(batch.data.subarray(first, batch.ends.at(-1) ?? 0));
    return { data, starts: batch.starts.map(rebase), ends: batch.ends.map(rebase) };
  }
  const parts = batch.map(bytesOf);
  const offsets = new Uint32Array(parts.length + 1);
  for (let index = 0; index < parts.length; index++) offsets[index + 1] = offsets[index] + parts[index].length;
  return { data: Buffer.concat(parts), starts: offsets.subarray(0, -1), ends: offsets.subarray(1) };
}

/** The keys at which `only` is not 0, or all if it is absent. */
export function checkSelection(keys: Keys, only: unknown): KeyBatch {
  const batch = checkKeys(keys);
  if (only === undefined) return batch;
  if (!isUint8Array(only)) throw wrongType('only', 'a Uint8Array', only);
  if (only.length !== countOf(batch)) {
    throw new RangeError(`only must have one element for each of the ${countOf(batch)} keys, not ${only.length}`);
  }
  return isList(batch) ? batch.filter((_, index) => only[index]) : selectKeys(batch, (index) => only[index] !== 0);
}

export function areStored(batch: KeyBatch): boolean {
  return !isList(batch) && batch.isStored === true;
}
