// Reads the value behind a handle. The caller's reference keeps the bytes in place after the kernel has checked it.

import { decode } from '../keys/wtf8.js';
import * as L from '../layout.js';
import { copyBytes, offsetInView } from '../memory/shared-memory.js';
import { MEASURE } from '../operations.js';
import type { Attachment } from '../threads/attachment.js';
import { applyToHandle } from './handle-calls.js';

function addressOf(handle: number): number {
  return handle * 2 ** L.HANDLE_SHIFT + L.ENTRY_BYTES;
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
