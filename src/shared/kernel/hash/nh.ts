// A keyed hash that input cannot steer. Under a random secret, any two keys get the same result with odds of at most
// 2^-31, and the same holds for its 40 bits that the table uses. The scanner imports this file too.
//
// 1. NH, the inner hash of UMAC (RFC 4418), takes a block to 64 bits. Two blocks of one length collide once in 2^32.
// 2. The results for a longer key's blocks are a polynomial's coefficients, evaluated at a secret point modulo 2^61 - 1.
// 3. The length times a secret is added, which parts keys of different lengths.
// 4. A one-to-one mix breaks up the regular steps that NH gives to numbered keys. The top bits of its product with a
//    secret odd number then collide at most twice as often as random ones (multiply-shift).

export const BLOCK_BYTES: u32 = 512;
export const SHORT_BYTES: u32 = 16;
// The secret is a block of words for NH, and then these, of 64 bits each.
const LENGTH_FACTOR: u32 = BLOCK_BYTES;
const LAST_FACTOR: u32 = BLOCK_BYTES + 8;
const POINT: u32 = BLOCK_BYTES + 16;

const PRIME: u64 = (u64(1) << 61) - 1;
const MIX: u64 = (u64(0x9e3779b9) << 32) | u64(0x7f4a7c15);

function products(bytes: v128, secretWords: v128): v128 {
  const words = i32x4.add(bytes, secretWords);
  return i64x2.extmul_low_i32x4_u(words, i32x4.shuffle(words, words, 2, 3, 0, 1));
}

function sumOfLanes(sum: v128): u64 {
  return u64(i64x2.extract_lane(sum, 0) + i64x2.extract_lane(sum, 1));
}

/** `hashBlock` for at most `SHORT_BYTES`, which are padded already, with the secret's first words. */
export function hashShort(bytes: v128, secretWords: v128): u64 {
  return inline.always(sumOfLanes(inline.always(products(bytes, secretWords))));
}

/** Of at most a block, padded with zeros to a multiple of 16 bytes. It loads up to 16 bytes past the end. */
export function hashBlock(secret: u32, at: u32, length: u32): u64 {
  let sum = i64x2.splat(0);
  let done: u32 = 0;
  for (; done + 16 < length; done += 16) {
    sum = i64x2.add(sum, inline.always(products(v128.load(at + done), v128.load(secret + done))));
  }
  const mask = i8x16.gt_s(i8x16.splat(i8(length - done)), v128(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
  sum = i64x2.add(sum, inline.always(products(v128.and(v128.load(at + done), mask), v128.load(secret + done))));
  return inline.always(sumOfLanes(sum));
}

/** `sum * point + coefficient` modulo the prime, for a point below 2^60. */
function horner(sum: u64, point: u64, coefficient: u32): u64 {
  const low = u64(u32(sum)) * u64(u32(point));
  const middle = (sum >> 32) * u64(u32(point)) + u64(u32(sum)) * (point >> 32);
  const high = (sum >> 32) * (point >> 32);
  const whole =
    (high << 3) + (middle >> 29) + ((middle << 32) & PRIME) + (low >> 61) + (low & PRIME) + u64(coefficient);
  const folded = (whole & PRIME) + (whole >> 61);
  return folded >= PRIME ? folded - PRIME : folded;
}

/** Takes the next blocks of a key that is longer than one. `state` starts at 0. */
export function hashBlocks(state: u64, secret: u32, at: u32, length: u32): u64 {
  const point = load<u64>(secret, POINT) >> 4;
  let sum = state;
  for (let done: u32 = 0; done < length; done += BLOCK_BYTES) {
    const block = inline.always(hashBlock(secret, at + done, min(length - done, BLOCK_BYTES)));
    sum = horner(horner(sum, point, u32(block)), point, u32(block >> 32));
  }
  return sum;
}

export function lengthFactorOf(secret: u32): u64 {
  return load<u64>(secret, LENGTH_FACTOR);
}

export function lastFactorOf(secret: u32): u64 {
  return load<u64>(secret, LAST_FACTOR) | 1;
}

/** Rotated, so that the product's top 40 bits are the result's low ones. */
export function finishWith(state: u64, length: u32, lengthFactor: u64, lastFactor: u64): u64 {
  const whole = state + u64(length) * lengthFactor;
  const mixed = (whole ^ (whole >> 32)) * MIX;
  return rotr<u64>((mixed ^ (mixed >> 32)) * lastFactor, 24);
}

export function finish(state: u64, secret: u32, length: u32): u64 {
  return inline.always(finishWith(state, length, lengthFactorOf(secret), lastFactorOf(secret)));
}
