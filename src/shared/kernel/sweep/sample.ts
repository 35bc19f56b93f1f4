// Says what lies at a place in the heap, so that the host can judge how much to evict.
import * as L from '../../layout';
import * as Op from '../../operations';
import { high, load32, load64 } from '../base/atomics';
import { flushGeneration } from '../base/epoch';
import { prefixBytes } from '../base/settings';
import { classOf, descriptor, kindOf, ownerWord, runAt, slotsEnd, spanSlotBytes } from '../heap/page';
import { ageOf, isDue, isEvictable } from '../table/age';
import { loadWord, settle } from '../table/word';

/** The caller is pinned. Returns how many ticks before `now` an evictable key was added, or else a `SAMPLE_`. */
export function sampleHeap(address: u32, now: u32): i32 {
  const run = runAt(address);
  const owner = load64(ownerWord(run));
  if (kindOf(owner) === L.KIND_RETIRED) return Op.SAMPLE_GARBAGE;
  if (kindOf(owner) !== L.KIND_SPAN) return owner === 0 ? Op.SAMPLE_FREE : Op.SAMPLE_HELD;
  const slotBytes = spanSlotBytes(run, classOf(owner));
  if (address >= slotsEnd(run, slotBytes)) return Op.SAMPLE_HELD;
  const entry = address - ((address - (run << L.PAGE_SHIFT)) % slotBytes) + prefixBytes;
  const seen = loadWord(entry);
  if (high(seen) === L.FREE) return Op.SAMPLE_FREE;
  const word = settle(seen);
  if (high(word) & L.REFS) return Op.SAMPLE_HELD;
  const isFlushed = load32(descriptor(run, L.PAGE_LABEL)) !== flushGeneration();
  if (isFlushed || high(word) === 0 || isDue(entry, word)) return Op.SAMPLE_GARBAGE;
  return isEvictable(word) ? max(i32(now - ageOf(entry, word)), 0) : Op.SAMPLE_HELD;
}
