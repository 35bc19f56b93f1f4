// The commonest case after repeats: a short key whose first slot was empty, and for which the thread's span has room.
// A run of these goes through one loop with no calls. It takes the steps of `create` and `link`, in their order.
import * as L from '../../layout';
import * as Op from '../../operations';
import { cas64, join, load32, load64 } from '../base/atomics';
import { counted, customHash, evicting, timed } from '../base/settings';
import { threadSlot } from '../base/thread-slot';
import { FINE_BYTES } from '../heap/size-class';
import { CURSOR_END, CURSOR_NEXT } from '../heap/thread-cache';
import { discardNew, firstState, firstWordOfCounted } from './entry';
import { copyShort, copyVectors } from './key';
import { noteUnreported, unreportedInserts } from './rebuild';

/** A counter and a stamp. */
const COUNTED_PREFIX_BYTES: u32 = 12;

/** Other stores put a time or a hash before an entry. */
export function mayInsertRuns(op: u32): bool {
  return op <= Op.ADD && !timed && !evicting && !customHash;
}

function add(counter: u32, base: u32, amount: u32): void {
  store<u64>(base + counter, load<u64>(base + counter) + u64(amount));
}

function insertWhileUsual(op: u32, members: u64, results: u32, isCounted: bool): u64 {
  const base = threadSlot;
  const prefix = isCounted ? COUNTED_PREFIX_BYTES : 0;
  const padding: u32 = isCounted ? 7 : 3;
  let left = members;
  let budget = unreportedInserts();
  let loser: u32 = 0;
  for (; left !== 0; left &= left - 1) {
    const member = u32(ctz(left));
    const at = base + member * 4;
    const length = load<u32>(at, L.THREAD_LENGTHS);
    const sizeBytes = (prefix + L.ENTRY_BYTES + length + padding) & ~padding;
    if (sizeBytes > FINE_BYTES) break;
    if (budget === 0) break;
    const cursor = base + sizeBytes * 2;
    const slot = load<u32>(cursor, L.THREAD_CURSORS + CURSOR_NEXT);
    if (slot >= load<u32>(cursor, L.THREAD_CURSORS + CURSOR_END)) break;
    const entry = slot + prefix;
    if ((isCounted ? u32(load64(entry - 4) >> 32) : load32(entry)) !== L.FREE) break;
    store<u32>(cursor, slot + sizeBytes, L.THREAD_CURSORS + CURSOR_NEXT);
    store<u32>(base, entry, L.THREAD_PENDING);
    store<u32>(entry, length, L.ENTRY_LENGTH);
    const key = load<u32>(at, L.THREAD_KEYS);
    if (length > 16) inline.always(copyVectors(entry + L.ENTRY_BYTES, key, length));
    else inline.always(copyShort(entry + L.ENTRY_BYTES, key, length));
    // Plain stores, which are safe as in `create`: with no time in its stamp, a sweeper has no more to read.
    if (isCounted) {
      store<u64>(slot, 0);
      store<u64>(entry - 4, inline.always(firstWordOfCounted(op)));
    } else {
      store<u32>(entry, inline.always(firstState(op)));
    }
    inline.always(add(L.COUNT_ADDED, base, 1));
    inline.always(add(L.COUNT_SIZE, base, 1));
    inline.always(add(L.COUNT_BYTES, base, length));
    const tag = load<u32>(at + member * 4, L.THREAD_HASHES);
    if (cas64(load<u32>(at, L.THREAD_PLACES), 0, join(tag, entry)) !== 0) {
      loser = entry;
      break;
    }
    if (op === Op.ADD) store<u8>(results + member, 1);
    else store<u32>(results + member * 4, entry >> L.HANDLE_SHIFT);
    budget--;
  }
  noteUnreported(u32(popcnt(members ^ left)));
  if (loser !== 0) discardNew(op, loser);
  return left;
}

/** Inserts the first of `members`, as far as they are usual, and returns the rest. `results` is the group's. */
export function insertRun(op: u32, members: u64, results: u32): u64 {
  if (op === Op.ADD) {
    if (counted) return inline.always(insertWhileUsual(Op.ADD, members, results, true));
    return inline.always(insertWhileUsual(Op.ADD, members, results, false));
  }
  if (counted) return inline.always(insertWhileUsual(Op.STAGE, members, results, true));
  return inline.always(insertWhileUsual(Op.STAGE, members, results, false));
}
