// A bit for each key's hash, by which a few keys are told cheaply from a great many. See deciders/sieve.ts.
import { INPUT_AT, KEY_ENDS_AT, KEY_STARTS_AT, WORDS_AT } from './abi';
import { get } from './control';

const MIX: u64 = (u64(0x9e3779b9) << 32) | u64(0x7f4a7c15);

/** Only its top bits are well mixed. It has no secret: keys that are chosen to collide merely pass. */
function hashOf(start: u32, length: u32): u64 {
  if (length < 8) return ((load<u64>(start) & ((u64(1) << u64(length * 8)) - 1)) + u64(length)) * MIX;
  let hash = u64(length);
  for (let done: u32 = 0; done < length - 8; done += 8) hash = rotl<u64>((hash ^ load<u64>(start + done)) * MIX, 29);
  return (hash ^ load<u64>(start + length - 8)) * MIX;
}

/** Sets each key's word to its bit. Starts and ends are offsets in the input. */
function findBits(keys: u32, bitsLog2: u32): void {
  const input = get(INPUT_AT);
  const starts = get(KEY_STARTS_AT);
  const ends = get(KEY_ENDS_AT);
  const words = get(WORDS_AT);
  for (let at: u32 = 0; at < keys << 2; at += 4) {
    const start = load<u32>(starts + at);
    const hash = inline.always(hashOf(input + start, load<u32>(ends + at) - start));
    store<u32>(words + at, u32(hash >> u64(64 - bitsLog2)));
  }
}

/** `bitsAt` has 2^`bitsLog2` bits. */
export function addToSieve(keys: u32, bitsAt: u32, bitsLog2: u32): void {
  findBits(keys, bitsLog2);
  for (let key: u32 = 0; key < keys; key++) {
    const bit = load<u32>(get(WORDS_AT) + (key << 2));
    store<u8>(bitsAt + (bit >> 3), u32(load<u8>(bitsAt + (bit >> 3))) | (u32(1) << (bit & 7)));
  }
}

/** Lists in the words the keys whose bit is set, and returns their number. */
export function passSieve(keys: u32, bitsAt: u32, bitsLog2: u32): u32 {
  findBits(keys, bitsLog2);
  const words = get(WORDS_AT);
  let passing: u32 = 0;
  for (let key: u32 = 0; key < keys; key++) {
    const bit = load<u32>(words + (key << 2));
    if ((u32(load<u8>(bitsAt + (bit >> 3))) >> (bit & 7)) & 1) store<u32>(words + (passing++ << 2), key);
  }
  return passing;
}
