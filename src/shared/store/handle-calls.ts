// Passes handles to the kernel, one at a time or in batches, and turns its failures into errors.

import { isUint32Array } from 'node:util/types';
import { wrongType } from '../checks.js';
import { DedupError } from '../errors.js';
import * as L from '../layout.js';
import * as Op from '../operations.js';
import type { Attachment } from '../threads/attachment.js';

const MAX_HANDLE = 2 ** 32 - 1;

export function tooManyReferences(): DedupError {
  return new DedupError('ERR_DEDUP_TOO_MANY_REFS', `a value can have at most ${L.REFS_LIMIT} references`);
}

export function invalidHandle(handle: number): DedupError {
  return new DedupError('ERR_DEDUP_INVALID_HANDLE', `${handle} is not the handle of a value that is held`);
}

function failure(code: number, handle: number): DedupError {
  return code === Op.TOO_MANY_REFS ? tooManyReferences() : invalidHandle(handle);
}

function checkHandle(handle: unknown, name: string): asserts handle is number {
  if (typeof handle !== 'number') throw wrongType(name, 'a number', handle);
  if (!(handle >= 1 && handle <= MAX_HANDLE && handle >>> 0 === handle)) throw invalidHandle(handle);
}

export function applyToHandle(attachment: Attachment, op: number, handle: unknown): number {
  checkHandle(handle, 'handle');
  attachment.tick();
  const result = attachment.kernel.applyToHandle(op, handle - attachment.handleBase);
  if (result < 0) throw failure(result, handle);
  attachment.attendIfAsked();
  return result;
}

/** Takes the kernel's own handles, and skips zeros. `counts` says how many references each handle stands for, if not one. */
export function applyToHandles(
  attachment: Attachment,
  op: number,
  handles: Uint32Array,
  { counts, results }: { counts?: Uint32Array; results?: Uint8Array } = {},
): void {
  const { window, kernel } = attachment;
  for (let first = 0; first < handles.length; first += window.capacity) {
    const count = Math.min(window.capacity, handles.length - first);
    window.writeWords(L.WINDOW_STARTS, handles, first, count);
    if (counts) window.writeWords(L.WINDOW_ENDS, counts, first, count);
    attachment.tick();
    const done = kernel.applyToHandles(op, count, counts !== undefined);
    if (done < count) throw failure(attachment.field(L.THREAD_FAILURE), attachment.handleBase + handles[first + done]);
    results?.set(window.flags.subarray(0, count), first);
    attachment.attendIfAsked();
  }
}

/** Has `call` work on the handles a part at a time, in the window's starts. */
function inWindows({ window }: Attachment, handles: Uint32Array, call: (first: number, count: number) => void): void {
  for (let first = 0; first < handles.length; first += window.counts.length) {
    const count = Math.min(window.counts.length, handles.length - first);
    window.writeWords(L.WINDOW_STARTS, handles, first, count);
    call(first, count);
  }
}

export function commitEachAlone(attachment: Attachment, tickets: Uint32Array, answers: Uint8Array): void {
  inWindows(attachment, tickets, (first, count) => {
    attachment.kernel.commitEachAlone(count);
    answers.set(attachment.window.flags.subarray(0, count), first);
  });
}

export function readCounts(attachment: Attachment, handles: Uint32Array, counts: Float64Array): void {
  inWindows(attachment, handles, (first, count) => {
    attachment.kernel.readCounts(count);
    counts.set(attachment.window.counts.subarray(0, count), first);
  });
}

export function readFingerprints(attachment: Attachment, tickets: Uint32Array, fingerprints: Uint32Array): void {
  inWindows(attachment, tickets, (first, count) => {
    attachment.kernel.readFingerprints(count);
    fingerprints.set(attachment.window.handles.subarray(0, count), first);
  });
}

export function takeBackTickets(attachment: Attachment, tickets: Uint32Array, fingerprints: Uint32Array): void {
  inWindows(attachment, tickets, (first, count) => {
    attachment.window.writeWords(L.WINDOW_ENDS, fingerprints, first, count);
    attachment.tick();
    attachment.kernel.takeBack(count);
    attachment.attendIfAsked();
  });
}

export function checkHandles(handles: unknown): asserts handles is ArrayLike<unknown> {
  if (!Array.isArray(handles) && !isUint32Array(handles))
    throw wrongType('handles', 'a Uint32Array or an array', handles);
}

/**
 * The distinct handles other than 0 in order of first appearance, and how often each appears.
 * `indices` gets each element's place among them, or -1 for a 0.
 */
export function countRepeats(
  handles: ArrayLike<unknown>,
  indices?: Int32Array,
): { distinct: Uint32Array; counts: Uint32Array } {
  const bits = Math.ceil(Math.log2(handles.length * 1.5 + 2));
  const places = new Uint32Array(2 ** bits);
  const distinct = new Uint32Array(handles.length);
  const counts = new Uint32Array(handles.length);
  let size = 0;
  indices?.fill(-1);
  for (let index = 0; index < handles.length; index++) {
    const handle = handles[index];
    if (handle === 0) continue;
    checkHandle(handle, 'each of handles');
    let at = Math.imul(handle, 0x9e3779b1) >>> (32 - bits);
    while (places[at] !== 0 && distinct[places[at] - 1] !== handle) at = (at + 1) & (places.length - 1);
    if (places[at] === 0) {
      distinct[size] = handle;
      places[at] = ++size;
    }
    counts[places[at] - 1]++;
    if (indices) indices[index] = places[at] - 1;
  }
  return { distinct: distinct.subarray(0, size), counts };
}
