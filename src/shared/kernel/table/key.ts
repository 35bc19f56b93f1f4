// Comparing and copying keys. A key is in this thread's window or in an entry, or else it is far: too large for the
// window, and still in the host's memory. Loads may run past a key's end; those bytes are never used.
import { FAR_KEY, MASKS } from '../../layout';
import { equalsFarKey, readFarKey } from '../base/host';

/** Above this, the call into the runtime that `memory.copy` makes is worth its cost. */
const INLINE_COPY_BYTES: u32 = 512;

/** Not 0 if they differ. For a key of more than 16 bytes that is not far. */
export function differenceOfLong(stored: u32, key: u32, length: u32): u32 {
  const last = length - 16;
  let differing = v128.xor(v128.load(stored + last), v128.load(key + last));
  for (let at: u32 = 0; at < last; at += 16) {
    differing = v128.or(differing, v128.xor(v128.load(stored + at), v128.load(key + at)));
  }
  return u32(v128.any_true(differing));
}

/** Two words that may overlap. One 16-byte load would often reach into a cache line that the entry does not. */
export function differenceOfShort(stored: u32, key: u32, length: u32): u64 {
  const last = max<u32>(length, 8) - 8;
  const differing = (load<u64>(stored) ^ load<u64>(key)) | (load<u64>(stored + last) ^ load<u64>(key + last));
  return differing & load<u64>(16 - length, MASKS);
}

function equalsLong(stored: u32, key: u32, length: u32): bool {
  return key === FAR_KEY ? equalsFarKey(stored) : inline.always(differenceOfLong(stored, key, length)) === 0;
}

export function equals(stored: u32, key: u32, length: u32): bool {
  return length > 16 ? equalsLong(stored, key, length) : inline.always(differenceOfShort(stored, key, length)) === 0;
}

/** For a key of more than 16 bytes that is not far. */
export function copyVectors(target: u32, key: u32, length: u32): void {
  const last = length - 16;
  for (let at: u32 = 0; at < last; at += 16) v128.store(target + at, v128.load(key + at));
  v128.store(target + last, v128.load(key + last));
}

function copyLong(target: u32, key: u32, length: u32): void {
  if (key === FAR_KEY) readFarKey(target, 0, length);
  else if (length > INLINE_COPY_BYTES) memory.copy(target, key, length);
  else inline.always(copyVectors(target, key, length));
}

export function copyShort(target: u32, key: u32, length: u32): void {
  if (length > 4) {
    const last = (length - 5) & ~3;
    store<u64>(target, load<u64>(key));
    store<u64>(target + last, load<u64>(key + last));
  } else if (length > 0) {
    store<u32>(target, load<u32>(key));
  }
}

/** Writes no further than `length` rounded up to 4, because the next slot may be in use. */
export function copy(target: u32, key: u32, length: u32): void {
  if (length > 16) copyLong(target, key, length);
  else inline.always(copyShort(target, key, length));
}
