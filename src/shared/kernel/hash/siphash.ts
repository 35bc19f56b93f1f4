// SipHash-1-3 with its 128-bit result, for digests.
import { pieceAt, pieceBytesOf } from './pieces';

/** The number of rounds that end each half of the result. */
const FINAL_ROUNDS: u32 = 3;

function word(upper: u32, lower: u32): u64 {
  return (u64(upper) << 32) | u64(lower);
}

/** Writes 16 bytes at `target`. One loop does every round, since WebAssembly has no cheap way to return four words. */
export function siphash128(target: u32, secret: u32, key: u32, length: u32): void {
  let v0 = load<u64>(secret) ^ word(0x736f6d65, 0x70736575);
  let v1 = load<u64>(secret, 8) ^ word(0x646f7261, 0x6e646f6d) ^ 0xee;
  let v2 = load<u64>(secret) ^ word(0x6c796765, 0x6e657261);
  let v3 = load<u64>(secret, 8) ^ word(0x74656462, 0x79746573);
  let at = key;
  let done: u32 = 0;
  let end = key;
  // Counts the rounds from that of the last, padded word on.
  let closing: u32 = 0;
  while (true) {
    let message: u64 = 0;
    if (at + 8 <= end) {
      message = load<u64>(at);
      at += 8;
    } else if (done < length) {
      const piece = inline.always(pieceBytesOf(key, length, done));
      at = inline.always(pieceAt(key, done, piece));
      end = at + piece;
      done += piece;
      continue;
    } else if (closing++ === 0) {
      message = (load<u64>(at) & ((u64(1) << u64((length & 7) * 8)) - 1)) | (u64(length) << 56);
    } else if (closing === 2) {
      v2 ^= 0xee;
    } else if (closing === 2 + FINAL_ROUNDS) {
      store<u64>(target, v0 ^ v1 ^ v2 ^ v3);
      v1 ^= 0xdd;
    } else if (closing === 2 + 2 * FINAL_ROUNDS) {
      break;
    }
    v3 ^= message;
    v0 += v1;
    v1 = rotl<u64>(v1, 13) ^ v0;
    v2 += v3;
    v3 = rotl<u64>(v3, 16) ^ v2;
    v0 = rotl<u64>(v0, 32) + v3;
    v3 = rotl<u64>(v3, 21) ^ v0;
    v2 += v1;
    v1 = rotl<u64>(v1, 17) ^ v2;
    v2 = rotl<u64>(v2, 32);
    v0 ^= message;
  }
  store<u64>(target, v0 ^ v1 ^ v2 ^ v3, 8);
}
