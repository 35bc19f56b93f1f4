// Comparing and copying keys. A key is in this thread's window or in an entry, or else it is far: too large for the
// window, and still in the host's memory. Loads may run past a key's end; those bytes are never used.
import { FAR_KEY } from '../../layout';
import { equalsFarKey, readFarKey } from '../base/host';

/** Above this, the call into the runtime that `memory.copy` makes is worth its cost. */
const INLINE_COPY_BYTES: u32 = 512;

function differs(a: u32, b: u32): bool {
  return v128.any_true(v128.xor(v128.load(a), v128.load(b)));
}

function equalsLong(stored: u32, key: u32, length: u32): bool {
  if (key === FAR_KEY) return equalsFarKey(stored);
  const last = length - 16;
  for (let at: u32 = 0; at < last; at += 16) {
    if (inline.always(differs(stored + at, key + at))) return false;
  }
  return !inline.always(differs(stored + last, key + last));
}

export function equals(stored: u32, key: u32, length: u32): bool {
  if (length > 16) return equalsLong(stored, key, length);
  // Two words that may overlap. One 16-byte load would often reach into a cache line that the entry does not.
  const last = max<u32>(length, 8) - 8;
  const differing = (load<u64>(stored) ^ load<u64>(key)) | (load<u64>(stored + last) ^ load<u64>(key + last));
  const halfExcess = u64((last + 8 - length) * 4);
  return (differing << halfExcess) << halfExcess === 0;
}

function copyLong(target: u32, key: u32, length: u32): void {
  if (key === FAR_KEY) {
    readFarKey(target, 0, length);
  } else if (length > INLINE_COPY_BYTES) {
    memory.copy(target, key, length);
  } else {
    const last = length - 16;
    for (let at: u32 = 0; at < last; at += 16) v128.store(target + at, v128.load(key + at));
    v128.store(target + last, v128.load(key + last));
  }
}

/** Writes no further than `length` rounded up to 4, because the next slot may be in use. */
export function copy(target: u32, key: u32, length: u32): void {
  if (length > 16) {
    copyLong(target, key, length);
  } else if (length > 4) {
    const last = (length - 5) & ~3;
    store<u64>(target, load<u64>(key));
    store<u64>(target + last, load<u64>(key + last));
  } else if (length > 0) {
    store<u32>(target, load<u32>(key));
  }
}
