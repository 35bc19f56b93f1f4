// Sums the threads' counters. Under concurrent writes, each figure is from its own moment.
import * as L from '../layout.js';
import type { Thread } from '../memory/thread.js';
import { freeBytes } from '../reclaim/scavenger.js';
import { countUserThreads } from '../threads/thread-slots.js';
import type { Stats } from '../types.js';

/** One thread may count a removal before another has counted the addition. */
export function totalOf({ kernel }: Thread, counter: number): number {
  return Math.max(0, kernel.total(counter));
}

function statsOfOne(thread: Thread): Stats {
  const { memory, kernel } = thread;
  const itemsAdded = totalOf(thread, L.COUNT_ADDED);
  return {
    itemsAdded,
    itemsRemoved: Math.max(0, itemsAdded - totalOf(thread, L.COUNT_SIZE)),
    itemsEvicted: totalOf(thread, L.COUNT_EVICTED),
    itemsSaved: totalOf(thread, L.COUNT_SAVED),
    bytesSaved: totalOf(thread, L.COUNT_SAVED_BYTES),
    bytesInMemory: totalOf(thread, L.COUNT_BYTES),
    collisions: totalOf(thread, L.COUNT_COLLISIONS),
    firstCollisionAt: Number(memory.loadLong(L.FIRST_COLLISION_AT)),
    keepAliveItemsAdded: totalOf(thread, L.COUNT_KEPT),
    keepAliveItemsRemoved: totalOf(thread, L.COUNT_UNKEPT),
    heapBytes: thread.heapBytes(),
    tableBytes: thread.tableBytes(),
    freeBytes: freeBytes(thread),
    releasedBytes: Math.max(0, thread.extentBytes() - kernel.countPages(L.RESIDENT, 0) * L.PAGE_BYTES),
    sweeps: memory.load(L.SWEEPS) >>> 0,
    threads: countUserThreads(memory),
  };
}

/** Sums over the memories, each of which every thread is attached to. */
export function statsOf(memories: readonly Thread[]): Stats {
  const [first, ...others] = memories.map(statsOfOne);
  const sums: { -readonly [Name in keyof Stats]: number } = { ...first };
  for (const other of others) for (const name of Object.keys(sums) as (keyof Stats)[]) sums[name] += other[name];
  // Each memory counts only its own share of the items.
  const collidedAt = [first, ...others].map((each) => each.firstCollisionAt * memories.length).filter(Boolean);
  const firstCollisionAt = collidedAt.length > 0 ? Math.min(sums.itemsAdded, ...collidedAt) : 0;
  return { ...sums, firstCollisionAt, threads: first.threads };
}
