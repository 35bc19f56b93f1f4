// Calls the user's `hash`, always before the kernel is entered, so that whatever it does leaves the store sound.

import { describe } from '../checks.js';
import { DedupError } from '../errors.js';
import type { HashFunction } from '../types.js';

const PROBES: readonly string[] = ['', 'a', 'dedupstore', 'a key that is longer than thirty-two bytes: 0123456789'];

const double = new Float64Array(1);
const doubleBits = new BigUint64Array(double.buffer);

/** The hash as 64 bits. A number stands for its bit pattern, so that fractions and large values count too. */
export function callHash(hash: HashFunction, bytes: Uint8Array): bigint {
  let value: unknown;
  try {
    value = hash(bytes);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new DedupError('ERR_DEDUP_BAD_HASH', `the hash function threw: ${reason}`, { cause });
  }
  if (typeof value === 'bigint') return value;
  if (typeof value !== 'number' || Number.isNaN(value)) {
    throw new TypeError(`hash must return a number or a bigint, not ${describe(value)}`);
  }
  // Adding 0 turns -0 into 0.
  double[0] = value + 0;
  return doubleBits[0];
}

/** Sums up what a hash gives for a few keys, so that a thread that attaches with another hash can be refused. */
export function hashFingerprint(hash: HashFunction): number {
  let fingerprint = 0n;
  for (const probe of PROBES) {
    let value = 1n;
    try {
      value = BigInt.asUintN(64, callHash(hash, Buffer.from(probe)));
    } catch {
      // A hash may refuse keys that its program never uses.
    }
    fingerprint = (fingerprint * 1_000_003n + value) % 9_007_199_254_740_881n;
  }
  return Number(fingerprint);
}
