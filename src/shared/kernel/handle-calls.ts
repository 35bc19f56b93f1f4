// The calls that take handles. Any number may be passed, so each is checked against the page it points into before
// anything is written. The thread is pinned meanwhile, which keeps a span that it has seen from being reused.
import * as L from '../layout';
import * as Op from '../operations';
import { load32, load64 } from './base/atomics';
import { catchUp, enter, flushGeneration, leave, precedes } from './base/epoch';
import { prefixBytes, setting } from './base/settings';
import { setField, windowPart } from './base/thread-slot';
import { hashKey } from './hash/hash';
import { classOf, descriptor, kindOf, ownerWord, runAt, runBytes, spanSlotBytes } from './heap/page';
import { loadState } from './heap/thread-cache';
import { counterOf, countOf, removeRepeat } from './table/counter';
import { addAsUsual, change, commitAlone, commitQuickly } from './table/entry';
import { isHeld, lengthOf } from './table/word';

/** The span in which `handle` is the address of a slot's entry, or 0. */
function spanOf(handle: u32): u32 {
  if (handle >> (L.PAGE_SHIFT - L.HANDLE_SHIFT) >= setting(L.END_PAGE)) return 0;
  const entry = handle << L.HANDLE_SHIFT;
  const span = inline.always(runAt(entry));
  const owner = load64(ownerWord(span));
  if (kindOf(owner) !== L.KIND_SPAN) return 0;
  const slotBytes = inline.always(spanSlotBytes(span, classOf(owner)));
  const offset = entry - prefixBytes - (span << L.PAGE_SHIFT);
  return offset <= runBytes(span) - slotBytes && offset % slotBytes === 0 ? span : 0;
}

function changeHandle(op: u32, handle: u32, references: u32): i32 {
  const span = inline.always(spanOf(handle));
  if (span === 0) return Op.GONE;
  // Read before the entry: a sweep marks a flushed span's entries as orphans before it relabels the span.
  const generation = load32(descriptor(span, L.PAGE_LABEL));
  if (precedes(flushGeneration(), generation)) catchUp();
  return change(op, handle << L.HANDLE_SHIFT, references, generation === flushGeneration());
}

function untally(handle: u32): i32 {
  if (handle < L.TALLIED) return changeHandle(Op.RELEASE, handle, 1);
  removeRepeat(handle << L.HANDLE_SHIFT);
  return 0;
}

/** A compare-and-swap waits for its own cache miss, so plain loads fetch a group of tickets' entries first. */
function touchTickets(first: u32, end: u32): void {
  const tickets = windowPart(L.WINDOW_STARTS);
  let sink: u32 = 0;
  for (let index = first; index < min(first + L.GROUP_KEYS, end); index++) {
    sink += load<u8>(load<u32>(tickets + index * 4) << L.HANDLE_SHIFT);
  }
  setField(L.THREAD_SINK, sink);
}

export function applyToHandle(op: u32, handle: u32): i32 {
  inline.always(enter());
  const result = changeHandle(op, handle, 1);
  inline.always(leave());
  return result;
}

/**
 * Applies `op` to the handles in the window's starts, skipping zeros. With `weighted`, its ends say how many references
 * each stands for. Results are bytes. Returns `end`, or the index of the handle that failed.
 */
export function applyToHandles(op: u32, end: u32, weighted: bool): u32 {
  enter();
  addAsUsual();
  const handles = windowPart(L.WINDOW_STARTS);
  const counts = windowPart(L.WINDOW_ENDS);
  const results = windowPart(L.WINDOW_RESULTS);
  let index: u32 = 0;
  for (; index < end; index++) {
    if (op === Op.COMMIT && index % L.GROUP_KEYS === 0) touchTickets(index, end);
    const handle = load<u32>(handles + index * 4);
    const references = weighted ? load<u32>(counts + index * 4) : 1;
    let result: i32 = handle === 0 ? 0 : Op.GONE;
    if (op === Op.COMMIT && handle !== 0) result = inline.always(commitQuickly(handle << L.HANDLE_SHIFT));
    else if (op === Op.UNTALLY && handle !== 0) result = untally(handle);
    if (result < 0) result = inline.always(changeHandle(op, handle, references));
    if (result < 0) {
      setField(L.THREAD_FAILURE, result);
      break;
    }
    store<u8>(results + index, result);
  }
  leave();
  return index;
}

/** For the tickets in the window's starts, none of which is 0. Results are bytes. */
export function commitEachAlone(end: u32): void {
  enter();
  const tickets = windowPart(L.WINDOW_STARTS);
  const results = windowPart(L.WINDOW_RESULTS);
  for (let index: u32 = 0; index < end; index++) {
    store<u8>(results + index, inline.always(commitAlone(load<u32>(tickets + index * 4) << L.HANDLE_SHIFT)));
  }
  leave();
}

/** Reads the count for each committed ticket in the window's starts, whose key has stayed. A ticket of 0 counts 1. */
export function readCounts(end: u32): void {
  enter();
  for (let index: u32 = 0; index < end; index++) {
    const handle = load<u32>(windowPart(L.WINDOW_STARTS) + index * 4);
    const counter = handle === 0 ? 0 : load64(counterOf(handle << L.HANDLE_SHIFT));
    store<f64>(windowPart(L.WINDOW_COUNTS) + index * 8, countOf(counter));
  }
  leave();
}

function fingerprintOf(entry: u32): u32 {
  return u32(inline.always(hashKey(entry + L.ENTRY_BYTES, lengthOf(entry))));
}

/** Reads the fingerprint of each ticket's key, from the window's starts into its results. */
export function readFingerprints(end: u32): void {
  const tickets = windowPart(L.WINDOW_STARTS);
  const results = windowPart(L.WINDOW_RESULTS);
  for (let at: u32 = 0; at < end * 4; at += 4) {
    store<u32>(results + at, inline.always(fingerprintOf(load<u32>(tickets + at) << L.HANDLE_SHIFT)));
  }
}

/**
 * Deletes the keys of committed tickets, which are in the window's starts, with their fingerprints in its ends.
 * Nothing has held the entries for them, so one whose key has gone may be free or have another key by now.
 */
export function takeBack(end: u32): void {
  enter();
  for (let at: u32 = 0; at < end * 4; at += 4) {
    const handle = load<u32>(windowPart(L.WINDOW_STARTS) + at);
    const entry = handle << L.HANDLE_SHIFT;
    // An entry that is held is not freed while this thread is pinned.
    if (spanOf(handle) === 0 || !isHeld(loadState(entry))) continue;
    if (fingerprintOf(entry) === load<u32>(windowPart(L.WINDOW_ENDS) + at)) changeHandle(Op.DELETE, handle, 0);
  }
  leave();
}
