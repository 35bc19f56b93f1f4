// Tells cheaply that a key is none of a few: a bit for each one's hash. What passes must still be looked up.
//
// The hash has no secret. Keys that are chosen to collide only pass, and cost what they would without a sieve.
import type { StoredKeys } from '../../shared/keys/slices.js';

/** So one in 64 of the other keys passes, or fewer. */
const BITS_PER_KEY = 64;
const LEAST_BITS_LOG2 = 16;
const MOST_BITS_LOG2 = 26;
const MULTIPLIER = 0x9e3779b1 | 0;

/** Only its top bits are well mixed. */
function hashOf(view: DataView, start: number, end: number): number {
  let hash = end - start;
  if (hash < 4) {
    for (let at = start; at < end; at++) hash = (hash << 8) | view.getUint8(at);
    return Math.imul(hash, MULTIPLIER);
  }
  for (let at = start; at < end - 4; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), MULTIPLIER);
    hash ^= hash >>> 15;
  }
  return Math.imul(hash ^ view.getInt32(end - 4, true), MULTIPLIER);
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class Sieve {
  readonly #bits: Uint8Array;
  readonly #shift: number;
  #passing = new Uint32Array(0);

  constructor(expectedKeys: number) {
    const bitsLog2 = Math.ceil(Math.log2(expectedKeys * BITS_PER_KEY));
    this.#shift = 32 - Math.min(Math.max(bitsLog2, LEAST_BITS_LOG2), MOST_BITS_LOG2);
    this.#bits = new Uint8Array(2 ** (32 - this.#shift) / 8);
  }

  add(key: Uint8Array): void {
    const bit = hashOf(viewOf(key), 0, key.length) >>> this.#shift;
    this.#bits[bit >>> 3] |= 1 << (bit & 7);
  }

  /** Those that may have been added. */
  pass(keys: StoredKeys): StoredKeys {
    const { starts, ends } = keys;
    if (this.#passing.length < starts.length) this.#passing = new Uint32Array(2 * starts.length);
    const [view, bits, shift, passing] = [viewOf(keys.data), this.#bits, this.#shift, this.#passing];
    let count = 0;
    for (let key = 0; key < starts.length; key++) {
      const bit = hashOf(view, starts[key] | 0, ends[key] | 0) >>> shift;
      if ((bits[bit >>> 3] >>> (bit & 7)) & 1) passing[count++] = key;
    }
    const pick = (column: Uint32Array): Uint32Array => passing.slice(0, count).map((key) => column[key]);
    const { remainingMs } = keys;
    return {
      data: keys.data,
      isStored: keys.isStored,
      starts: pick(starts),
      ends: pick(ends),
      remainingMs: remainingMs && Float64Array.from(passing.subarray(0, count), (key) => remainingMs[key]),
    };
  }
}
