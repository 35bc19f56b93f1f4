// A bit for each key's hash, by which a few keys are told cheaply from a great many. See deciders/sieve.ts.

import { INPUT_AT, KEY_ENDS_AT, KEY_STARTS_AT, WORDS_AT } from './abi';
import { get } from './control';
import { hashOf } from './partition';

/** `bitsAt` has 2^`bitsLog2` bits. The keys' starts and ends are offsets in the input, and the secret is the partitions'. */
function bitOf(key: u32, bitsLog2: u32): u32 {
  const start = load<u32>(get(KEY_STARTS_AT) + (key << 2));
  const end = load<u32>(get(KEY_ENDS_AT) + (key << 2));
  return inline.always(hashOf(get(INPUT_AT) + start, end - start)) >> (32 - bitsLog2);
}

export function addToSieve(keys: u32, bitsAt: u32, bitsLog2: u32): void {
  for (let key: u32 = 0; key < keys; key++) {
    const bit = bitOf(key, bitsLog2);
    store<u8>(bitsAt + (bit >> 3), u32(load<u8>(bitsAt + (bit >> 3))) | (u32(1) << (bit & 7)));
  }
}

/** Lists in the words the keys whose bit is set, and returns their number. */
export function passSieve(keys: u32, bitsAt: u32, bitsLog2: u32): u32 {
  const words = get(WORDS_AT);
  let passing: u32 = 0;
  for (let key: u32 = 0; key < keys; key++) {
    const bit = inline.always(bitOf(key, bitsLog2));
    if ((u32(load<u8>(bitsAt + (bit >> 3))) >> (bit & 7)) & 1) store<u32>(words + (passing++ << 2), key);
  }
  return passing;
}
