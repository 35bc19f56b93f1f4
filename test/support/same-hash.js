// 64-byte keys with one XXH64 value under almost every seed: the second stripe takes back what the first changed.
const PRIME_1 = 0x9e3779b185ebca87n;
const PRIME_2 = 0xc2b2ae3d27d4eb4fn;
const u64 = (value) => BigInt.asUintN(64, value);

/** Each of Newton's steps doubles the bits that are right. */
const INVERSE_2 = Array.from({ length: 6 }).reduce((guess) => u64(guess * (2n - PRIME_2 * guess)), PRIME_2);

export function sameHashKeys(count) {
  return Array.from({ length: count }, (_, index) => {
    const digits = [0, 6, 12, 18].map((shift) => BigInt((index >> shift) & 63));
    const words = [...digits.map((digit) => digit << 33n), ...digits.map((digit) => -digit * PRIME_1)];
    return Buffer.from(BigUint64Array.from(words, (word) => word * INVERSE_2).buffer);
  });
}
