// Copies keys out of the store, a segment at a time. Nothing is pinned between segments, so a reader may take its time.

import type { StoredKeys } from '../keys/slices.js';
import * as L from '../layout.js';
import { copyBytes } from '../memory/shared-memory.js';
import { type Attachment, closedError } from '../threads/attachment.js';

/** One windowful of keys, or one key that is larger. */
function copyOut({ memory, window, tickMs }: Attachment, address: number, count: number): StoredKeys {
  const offsets = new Uint32Array(count + 1);
  offsets.set(window.ends.subarray(0, count), 1);
  const data = Buffer.allocUnsafeSlow(offsets[count]);
  copyBytes(data, 0, memory.bytes(address, data.length));
  const keys = { data, starts: offsets.subarray(0, count), ends: offsets.subarray(1) };
  const { ttlMs } = memory.settings;
  if (ttlMs === 0) return keys;
  // Part of the current tick has gone already.
  const remainingMs = new Float64Array(window.handles.subarray(0, count));
  return { ...keys, remainingMs: remainingMs.map((ticks) => Math.min(ttlMs, (ticks - 0.5) * tickMs)) };
}

function readSegment(attachment: Attachment, segment: number, addedOnly: boolean): StoredKeys[] {
  const slices: StoredKeys[] = [];
  attachment.onKeys = (address, count) => slices.push(copyOut(attachment, address, count));
  attachment.tick();
  try {
    attachment.kernel.exportSegment(segment, addedOnly);
  } finally {
    // The kernel has left already, unless a copy could not be allocated.
    attachment.kernel.leave();
    attachment.onKeys = undefined;
  }
  return slices;
}

export function* exportKeys(attachment: Attachment, addedOnly: boolean): Generator<StoredKeys> {
  for (let segment = 0; segment < attachment.memory.load(L.SEGMENT_COUNT); segment++) {
    if (!attachment.isOpen) throw closedError();
    yield* readSegment(attachment, segment, addedOnly);
  }
}

export function* eachKey(attachment: Attachment): Generator<Uint8Array> {
  for (const { data, starts, ends } of exportKeys(attachment, false)) {
    for (let index = 0; index < starts.length; index++) yield new Uint8Array(data.subarray(starts[index], ends[index]));
  }
}
