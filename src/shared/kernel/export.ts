// Copies one segment's keys out through the window. It reads a single array under a single pin, so a key that is
// there throughout comes out exactly once, whatever rebuilds run meanwhile.
import * as L from '../layout';
import { high, load64 } from './base/atomics';
import { enter, leave } from './base/epoch';
import { emitKeys } from './base/host';
import { windowKeys } from './base/settings';
import { field, setField, threadSlot, windowPart } from './base/thread-slot';
import { arrayOf, baseOf, bytesOf, directoryWord, isLive } from './table/directory';
import { lengthOf, loadWord, settle } from './table/entry';
import { copy } from './table/key';

let packedKeys: u32 = 0;
let packedBytes: u32 = 0;

function emit(address: u32): void {
  if (packedKeys !== 0) emitKeys(address, packedKeys);
  packedKeys = 0;
  packedBytes = 0;
}

function pack(entry: u32, addedOnly: bool): void {
  const word = inline.always(settle(inline.always(loadWord(entry))));
  if (addedOnly ? (high(word) & L.ADDED) === 0 : high(word) === 0) return;
  const data = windowPart(L.WINDOW_DATA);
  const capacity = (L.WINDOW_END - L.WINDOW_DATA) * windowKeys - 4;
  const length = lengthOf(entry);
  if (packedKeys === windowKeys || packedBytes + length > capacity) emit(data);
  if (length <= capacity) inline.always(copy(data + packedBytes, entry + L.ENTRY_BYTES, length));
  packedBytes += length;
  store<u32>(windowPart(L.WINDOW_ENDS) + packedKeys * 4, packedBytes);
  store<u32>(windowPart(L.WINDOW_RESULTS) + packedKeys * 4, u32(word) - field(L.THREAD_NOW));
  packedKeys++;
  if (length > capacity) emit(entry + L.ENTRY_BYTES);
}

function packGroup(group: u32, end: u32, addedOnly: bool): void {
  let sink: u32 = 0;
  for (let at = group; at < end; at += 4) sink += load<u8>(load<u32>(at)) + load<u8>(load<u32>(at), 19);
  setField(L.THREAD_SINK, sink);
  for (let at = group; at < end; at += 4) pack(load<u32>(at), addedOnly);
}

export function exportSegment(segment: u32, addedOnly: bool): void {
  enter();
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
