// One pass over the entries of a span that this thread holds. Each entry moves as far towards FREE as it can without
// a grace period. The caller has seen one pass since the span's last retirement, so what was retired then is freed now.
import * as L from '../../layout';
import * as Op from '../../operations';
import { high, join, load32, store32, store64 } from '../base/atomics';
import { precedes, retire } from '../base/epoch';
import { checked, evicting, prefixBytes, timed } from '../base/settings';
import { count, meter, threadSlot } from '../base/thread-slot';
import { descriptor, oldestWord, slotsEnd } from '../heap/page';
import { loadState } from '../heap/thread-cache';
import { ageOf } from '../table/age';
import { change, evictQuickly } from '../table/entry';
import { bucketOf, groupHash, groupPlace, touchBuckets } from '../table/group';
import { unlink } from '../table/table';
import { hasDeadline, hashOf, isHeld, loadWord, replaceWord, setState, settle } from '../table/word';

// What the latest pass found.
export let slotsFree: u32 = 0;
export let slotsFreed: u32 = 0;
export let slotsRetired: u32 = 0;
export let slotsTotal: u32 = 0;

let deadline: u32 = 0;
let horizon: u32 = 0;
let oldest: u32 = 0;
let deadCount: u32 = 0;

function deadEntry(index: u32): u32 {
  return threadSlot + L.THREAD_SCRATCH + index * 4;
}

function unlinkGroup(): void {
  touchBuckets(deadCount);
  for (let index: u32 = 0; index < deadCount; index++) {
    const entry = load<u32>(deadEntry(index));
    setState(entry, unlink(entry, load<u64>(groupHash(index)), loadState(entry) === L.RECHECK));
  }
  deadCount = 0;
}

/** No thread reads the table of a flush generation that is over, so its entries need no unlinking. */
function retireDead(entry: u32, flushed: bool): void {
  slotsRetired++;
  if (flushed) {
    setState(entry, L.RETIRED);
    return;
  }
  store<u32>(deadEntry(deadCount), entry);
  const hash = hashOf(entry);
  store<u64>(groupHash(deadCount), hash);
  store<u32>(groupPlace(deadCount), bucketOf(hash));
  if (++deadCount === L.GROUP_KEYS) unlinkGroup();
}

/** Lets go of what time or a flush no longer holds, and returns the entry's word after that. */
function expire(entry: u32, seen: u64, flushed: bool): u64 {
  let word = seen;
  if (flushed || settle(word) !== word) {
    change(flushed ? Op.DISOWN : Op.EXPIRE, entry, 0, !flushed);
    word = loadWord(entry);
  }
  if (hasDeadline(high(word)) && (deadline === 0 || precedes(u32(word), deadline))) deadline = u32(word) | 1;
  return word;
}

/** Forgets a key from before the horizon, and returns the entry's word after that. */
function evict(entry: u32, word: u64): u64 {
  const age = inline.always(ageOf(entry, word));
  if (precedes(age, horizon) && (inline.always(evictQuickly(entry, word)) || change(Op.EVICT, entry, 0, true) > 0)) {
    count(L.COUNT_EVICTED, 1);
    return inline.always(loadWord(entry));
  }
  if (precedes(age, oldest)) oldest = age;
  return word;
}

/** A checked store keeps dead slots empty while it can, so that a released handle names nothing. */
function sweepUnheld(entry: u32, word: u64, flushed: bool, pressed: bool): void {
  const state = high(word);
  if (state === L.RETIRED) {
    if (checked && !pressed) return;
    setState(entry, L.FREE);
    slotsFreed++;
  } else if (state !== L.IDLE || replaceWord(entry, word, join(L.DEAD, 0))) {
    retireDead(entry, flushed);
  }
}

export function sweepEntries(span: u32, slotBytes: u32, flushed: bool, pressed: bool): void {
  const start = span << L.PAGE_SHIFT;
  const end = slotsEnd(span, slotBytes);
  const expires = timed || flushed;
  let free: u32 = 0;
  slotsFreed = 0;
  slotsRetired = 0;
  deadline = 0;
  if (evicting) {
    horizon = load32(L.HORIZON);
    // Keys that are added from here on are no older.
    oldest = load32(L.AGE);
  }
  store32(descriptor(span, L.PAGE_DIRTY), 0);
  for (let entry = start + prefixBytes; entry < end; entry += slotBytes) {
    let word = inline.always(loadWord(entry));
    if (evicting && !flushed && high(word) & L.ADDED) word = inline.always(evict(entry, word));
    if (expires && isHeld(high(word))) word = expire(entry, word, flushed);
    free += u32(high(word) === L.FREE);
    if (high(word) >= L.IDLE) sweepUnheld(entry, word, flushed, pressed);
  }
  unlinkGroup();
  slotsFree = free + slotsFreed;
  slotsTotal = (end - start) / slotBytes;
  store32(descriptor(span, L.PAGE_DEADLINE), deadline);
  if (evicting) store32(oldestWord(span), oldest);
  if (slotsRetired !== 0) store64(descriptor(span, L.PAGE_RETIRED_AT), retire());
  count(L.COUNT_RECLAIMED, slotsFreed);
  // Reading a live entry costs about a sixteenth of what reclaiming a dead one does.
  meter(L.THREAD_EFFORT_BYTES, ((end - start) >> 4) + slotsRetired * slotBytes);
}
