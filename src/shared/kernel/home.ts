// Chooses a key's home in a store of several memories. Only the first memory's kernel is asked.
import * as L from '../layout';
import { digested } from './base/settings';
import { threadSlot, windowPart } from './base/thread-slot';
import { hashKey, writeDigest } from './hash/hash';

/**
 * From `first` up to `end`, by the 24 bits of the hash that the table does not use. A custom hash has no say.
 * It goes by the stored form, which is all that a snapshot has.
 */
export function chooseHome(key: u32, length: u32, isStored: bool, first: u32, end: u32): u32 {
  const digests = digested && !isStored;
  const digest = threadSlot + L.THREAD_SCRATCH;
  if (digests) writeDigest(digest, key, length);
  const hash = inline.always(hashKey(digests ? digest : key, digests ? L.DIGEST_BYTES : length));
  return first + ((u32(hash >> 40) * (end - first)) >> 24);
}

/** For the window's keys, whose results are bytes. */
export function chooseHomes(count: u32, bias: u32, areStored: bool, first: u32, end: u32): void {
  const starts = windowPart(L.WINDOW_STARTS);
  const ends = windowPart(L.WINDOW_ENDS);
  const results = windowPart(L.WINDOW_RESULTS);
  for (let index: u32 = 0; index < count; index++) {
    const start = load<u32>(starts + index * 4);
    const length = load<u32>(ends + index * 4) - start;
    store<u8>(results + index, inline.always(chooseHome(start + bias, length, areStored, first, end)));
  }
}
