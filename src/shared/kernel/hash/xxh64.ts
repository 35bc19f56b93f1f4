// XXH64, only for stores whose digests come from a snapshot that used it. Keys can be made that collide under any seed.
import { pieceAt, pieceBytesOf } from './pieces';

const PRIME_1: u64 = (u64(0x9e3779b1) << 32) | u64(0x85ebca87);
const PRIME_2: u64 = (u64(0xc2b2ae3d) << 32) | u64(0x27d4eb4f);
const PRIME_3: u64 = (u64(0x165667b1) << 32) | u64(0x9e3779f9);
const PRIME_4: u64 = (u64(0x85ebca77) << 32) | u64(0xc2b2ae63);
const PRIME_5: u64 = (u64(0x27d4eb2f) << 32) | u64(0x165667c5);
const STRIPE_BYTES: u32 = 32;

function round(lane: u64, input: u64): u64 {
  return rotl<u64>(lane + input * PRIME_2, 31) * PRIME_1;
}

function merge(hash: u64, lane: u64): u64 {
  return (hash ^ inline.always(round(0, lane))) * PRIME_1 + PRIME_4;
}

function avalanche(input: u64): u64 {
  let hash = (input ^ (input >> 33)) * PRIME_2;
  hash = (hash ^ (hash >> 29)) * PRIME_3;
  return hash ^ (hash >> 32);
}

/** Folds in the last `length` bytes, which are fewer than a stripe. */
function finish(state: u64, tail: u32, length: u32): u64 {
  const end = tail + length;
  let hash = state;
  let at = tail;
  for (; at + 8 <= end; at += 8) {
    hash = rotl<u64>(hash ^ inline.always(round(0, load<u64>(at))), 27) * PRIME_1 + PRIME_4;
  }
  if (length & 4) {
    hash = rotl<u64>(hash ^ (u64(load<u32>(at)) * PRIME_1), 23) * PRIME_2 + PRIME_3;
    at += 4;
  }
  for (; at < end; at++) hash = rotl<u64>(hash ^ (u64(load<u8>(at)) * PRIME_5), 11) * PRIME_1;
  return inline.always(avalanche(hash));
}

function hashLong(key: u32, length: u32, seed: u64): u64 {
  let a = seed + PRIME_1 + PRIME_2;
  let b = seed + PRIME_2;
  let c = seed;
  let d = seed - PRIME_1;
  let at = key;
  for (let done: u32 = 0; done < length; ) {
    const piece = pieceBytesOf(key, length, done);
    at = pieceAt(key, done, piece);
    for (const end = at + (piece & ~(STRIPE_BYTES - 1)); at < end; at += STRIPE_BYTES) {
      a = inline.always(round(a, load<u64>(at)));
      b = inline.always(round(b, load<u64>(at, 8)));
      c = inline.always(round(c, load<u64>(at, 16)));
      d = inline.always(round(d, load<u64>(at, 24)));
    }
    done += piece;
  }
  let hash = rotl<u64>(a, 1) + rotl<u64>(b, 7) + rotl<u64>(c, 12) + rotl<u64>(d, 18);
  hash = inline.always(merge(hash, a));
  hash = inline.always(merge(hash, b));
  hash = inline.always(merge(hash, c));
  hash = inline.always(merge(hash, d));
  return inline.always(finish(hash + u64(length), at, length & (STRIPE_BYTES - 1)));
}

export function xxh64(key: u32, length: u32, seed: u64): u64 {
  if (length >= STRIPE_BYTES) return hashLong(key, length, seed);
  return inline.always(finish(seed + PRIME_5 + u64(length), key, length));
}
