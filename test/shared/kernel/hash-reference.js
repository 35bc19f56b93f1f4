// The table's hash and the digest in plain BigInt arithmetic, written from their definitions.
const u64 = (value) => BigInt.asUintN(64, value);
const rotl = (value, bits) => u64((value << bits) | (value >> (64n - bits)));
const padded = (bytes, sizeBytes) => Buffer.concat([bytes], sizeBytes);

function nh(secret, block) {
  const bytes = padded(block, Math.max(1, Math.ceil(block.length / 16)) * 16);
  const word = (at) => BigInt((bytes.readUInt32LE(at) + secret.readUInt32LE(at)) >>> 0);
  let sum = 0n;
  for (let at = 0; at < bytes.length; at += 16) sum += word(at) * word(at + 8) + word(at + 4) * word(at + 12);
  return u64(sum);
}

export function keyedHash(secret, key) {
  const [lengthFactor, lastFactor, point] = [512, 520, 528].map((at) => secret.readBigUInt64LE(at));
  let state = key.length <= 512 ? nh(secret, key) : 0n;
  for (let at = 0; key.length > 512 && at < key.length; at += 512) {
    const block = nh(secret, key.subarray(at, at + 512));
    for (const half of [block & 0xffffffffn, block >> 32n]) state = (state * (point >> 4n) + half) % (2n ** 61n - 1n);
  }
  const whole = u64(state + BigInt(key.length) * lengthFactor);
  const mixed = u64((whole ^ (whole >> 32n)) * 0x9e3779b97f4a7c15n);
  return rotl(u64((mixed ^ (mixed >> 32n)) * (lastFactor | 1n)), 40n);
}

export function siphash128(secret, key, wordRounds, finalRounds) {
  const [k0, k1] = [0, 8].map((at) => secret.readBigUInt64LE(at));
  const constants = Buffer.from('somepseudorandomlygeneratedbytes');
  const v = [k0, k1 ^ 0xeen, k0, k1].map((k, i) => k ^ constants.readBigUInt64BE(i * 8));
  const half = (a, b, bits) => {
    v[a] = u64(v[a] + v[b]);
    v[b] = rotl(v[b], bits) ^ v[a];
  };
  const rounds = (count) => {
    for (let round = 0; round < count; round++) {
      half(0, 1, 13n);
      v[0] = rotl(v[0], 32n);
      half(2, 3, 16n);
      half(0, 3, 21n);
      half(2, 1, 17n);
      v[2] = rotl(v[2], 32n);
    }
    return v[0] ^ v[1] ^ v[2] ^ v[3];
  };
  const bytes = padded(key, (key.length | 7) + 1);
  bytes[bytes.length - 1] = key.length;
  for (let at = 0; at < bytes.length; at += 8) {
    v[3] ^= bytes.readBigUInt64LE(at);
    rounds(wordRounds);
    v[0] ^= bytes.readBigUInt64LE(at);
  }
  v[2] ^= 0xeen;
  const first = rounds(finalRounds);
  v[1] ^= 0xddn;
  return Buffer.from(BigUint64Array.of(first, rounds(finalRounds)).buffer);
}
