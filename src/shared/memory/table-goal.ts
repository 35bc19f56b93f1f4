// Turns a forecast of keys into the size toward which the kernel grows each segment's array.
import * as L from '../layout.js';
import type { Thread } from './thread.js';

/** A little below the load at which an array is due to grow. */
const GOAL_LOAD = 0.7;
const SLOT_BYTES = L.BUCKET_BYTES / L.BUCKET_SLOTS;

/** The goal stops at as many keys as the memory can hold, if they go on as large as they are. */
export function setGoal(thread: Thread, moreKeys: number): void {
  const { memory } = thread;
  const keys = thread.kernel.total(L.COUNT_SIZE);
  let size = 0;
  // Where keys leave by themselves, the number that come says little about the table.
  if (moreKeys > 0 && keys > 0 && !memory.settings.evict && !memory.settings.ttlMs) {
    const keyBytes = Math.max(0, thread.heapBytes() - thread.tableBytes()) / keys + SLOT_BYTES / GOAL_LOAD;
    const slots = Math.min(keys + moreKeys, thread.capacityBytes() / keyBytes) / GOAL_LOAD;
    while (L.bucketsOf(size) * L.BUCKET_SLOTS * memory.load(L.SEGMENT_COUNT) < slots) size++;
  }
  memory.store(L.GOAL_SIZE, size);
}
