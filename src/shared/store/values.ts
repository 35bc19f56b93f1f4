// Reads the value behind a handle. The caller's reference keeps the bytes in place after the kernel has checked it.

import { decode } from '../keys/wtf8.js';
import * as L from '../layout.js';
import { copyBytes, offsetInView } from '../memory/shared-memory.js';
import { MEASURE } from '../operations.js';
import type { Attachment } from '../threads/attachment.js';
import type { Dictionary } from '../types.js';
import { applyToHandle, countRepeats } from './handle-calls.js';
import type { Memories } from './memories.js';

/** The memory's index is shifted out. */
function addressOf(handle: number): number {
  return ((handle << L.HANDLE_SHIFT) >>> 0) + L.ENTRY_BYTES;
}

export function viewOf(attachment: Attachment, handle: number): Uint8Array {
  const length = applyToHandle(attachment, MEASURE, handle);
  return new Uint8Array(attachment.memory.buffer, addressOf(handle), length);
}

export function copyOf(attachment: Attachment, handle: number): Uint8Array {
  const view = viewOf(attachment, handle);
  if (view.length < 1024) return new Uint8Array(view);
  const copy = Buffer.allocUnsafeSlow(view.length);
  copyBytes(copy, 0, view);
  return new Uint8Array(copy.buffer);
}

export function textOf(attachment: Attachment, handle: number): string {
  const length = applyToHandle(attachment, MEASURE, handle);
  const address = addressOf(handle);
  return decode(attachment.memory.viewAround(address), offsetInView(address), offsetInView(address) + length);
}

const MAX_DICTIONARY_BYTES = 2 ** 31 - 1;
/** Up to this length, a loop beats making a view. */
const SHORT_VALUE_BYTES = 32;

export function dictionaryOf(memories: Memories, handles: ArrayLike<unknown>): Dictionary {
  const indices = new Int32Array(handles.length);
  const { distinct } = countRepeats(handles, indices);
  const offsets = new Int32Array(distinct.length + 1);
  for (let index = 0; index < distinct.length; index++) {
    const end = offsets[index] + applyToHandle(memories.holderOf(distinct[index]), MEASURE, distinct[index]);
    if (end > MAX_DICTIONARY_BYTES) throw new RangeError('handles must name less than 2 GiB of distinct values');
    offsets[index + 1] = end;
  }
  const data = Buffer.allocUnsafeSlow(offsets[distinct.length]);
  for (let index = 0; index < distinct.length; index++) {
    const address = addressOf(distinct[index]);
    const [view, start] = [memories.holderOf(distinct[index]).memory.viewAround(address), offsetInView(address)];
    const length = offsets[index + 1] - offsets[index];
    if (length > SHORT_VALUE_BYTES) copyBytes(data, offsets[index], view.subarray(start, start + length));
    else for (let at = 0; at < length; at++) data[offsets[index] + at] = view[start + at];
  }
  return { indices, data: new Uint8Array(data.buffer), offsets };
}
