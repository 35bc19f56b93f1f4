// Copies one segment's keys out through the window. It reads a single array under a single pin, so a key that is
// there throughout comes out exactly once, whatever rebuilds run meanwhile.
import * as L from '../layout';
import { high, load64 } from './base/atomics';
import { enter, leave } from './base/epoch';
import { emitKeys } from './base/host';
import { counted, evicting, windowKeys } from './base/settings';
import { field, setField, threadSlot, windowPart } from './base/thread-slot';
import { ageOf, ticksSince } from './table/age';
import { counterOf, countOf, versionOf } from './table/counter';
import { arrayOf, baseOf, bytesOf, directoryWord, isLive } from './table/directory';
import { copy } from './table/key';
import { lengthOf, loadWord, settle } from './table/word';

let packedKeys: u32 = 0;
let packedBytes: u32 = 0;
let minCount: f64 = 0;

function emit(address: u32): void {
  if (packedKeys !== 0) emitKeys(address, packedKeys);
  packedKeys = 0;
  packedBytes = 0;
}

function pack(entry: u32, addedOnly: bool): void {
  let counter: u64 = 0;
  let word: u64 = 0;
  do {
    if (counted) counter = load64(counterOf(entry));
    word = inline.always(settle(inline.always(loadWord(entry))));
  } while (counted && versionOf(load64(counterOf(entry))) !== versionOf(counter));
  if (countOf(counter) < minCount) return;
  if (addedOnly ? (high(word) & L.ADDED) === 0 : high(word) === 0) return;
  const data = windowPart(L.WINDOW_DATA);
  const capacity = (L.WINDOW_END - L.WINDOW_DATA) * windowKeys - 4;
  const length = lengthOf(entry);
  if (packedKeys === windowKeys >> u32(counted || evicting) || packedBytes + length > capacity) emit(data);
  if (length <= capacity) inline.always(copy(data + packedBytes, entry + L.ENTRY_BYTES, length));
  packedBytes += length;
  store<u32>(windowPart(L.WINDOW_ENDS) + packedKeys * 4, packedBytes);
  store<u32>(windowPart(L.WINDOW_RESULTS) + packedKeys * 4, u32(word) - field(L.THREAD_NOW));
  if (counted) store<f64>(windowPart(L.WINDOW_COUNTS) + packedKeys * 8, countOf(counter));
  if (evicting) store<u32>(windowPart(L.WINDOW_AGES) + packedKeys * 4, ticksSince(ageOf(entry, word)));
  packedKeys++;
  if (length > capacity) emit(entry + L.ENTRY_BYTES);
}

function packGroup(group: u32, end: u32, addedOnly: bool): void {
  let sink: u32 = 0;
  for (let at = group; at < end; at += 4) sink += load<u8>(load<u32>(at)) + load<u8>(load<u32>(at), 19);
  setField(L.THREAD_SINK, sink);
  for (let at = group; at < end; at += 4) pack(load<u32>(at), addedOnly);
}

export function exportSegment(segment: u32, addedOnly: bool, leastCount: f64): void {
  enter();
  minCount = leastCount;
  packedKeys = 0;
  packedBytes = 0;
  const array = arrayOf(load64(directoryWord(segment)));
  const group = threadSlot + L.THREAD_SCRATCH;
  let next = group;
  for (let at = baseOf(array), end = at + bytesOf(array); at < end; at += 8) {
    const slot = load64(at);
    store<u32>(next, u32(slot));
    next += u32(inline.always(isLive(slot))) * 4;
    if (next === group + L.GROUP_KEYS * 8) {
      packGroup(group, next, addedOnly);
      next = group;
    }
  }
  packGroup(group, next, addedOnly);
  emit(windowPart(L.WINDOW_DATA));
  leave();
}
