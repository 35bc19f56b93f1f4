// Copies keys out of the store, a segment at a time. Nothing is pinned between segments, so a reader may take its time.

import type { StoredKeys } from '../keys/slices.js';
import * as L from '../layout.js';
import { copyBytes } from '../memory/shared-memory.js';
import { type Attachment, closedError } from '../threads/attachment.js';
import type { KeyCount } from '../types.js';

/** One windowful of keys, or one key that is larger. */
function copyOut({ memory, window, tickMs }: Attachment, address: number, count: number): StoredKeys {
  const offsets = new Uint32Array(count + 1);
  offsets.set(window.ends.subarray(0, count), 1);
  const data = Buffer.allocUnsafeSlow(offsets[count]);
  copyBytes(data, 0, memory.bytes(address, data.length));
  const { ttlMs, counts, evict } = memory.settings;
  // Part of the current tick has gone already.
  const toMs = (ticks: number): number => Math.min(ttlMs, (ticks - 0.5) * tickMs);
  return {
    data,
    isStored: true,
    starts: offsets.subarray(0, count),
    ends: offsets.subarray(1),
    remainingMs: ttlMs ? new Float64Array(window.handles.subarray(0, count)).map(toMs) : undefined,
    counts: counts ? window.counts.slice(0, count) : undefined,
    ages: evict ? window.ages.slice(0, count) : undefined,
  };
}

function readSegment(attachment: Attachment, segment: number, addedOnly: boolean, minCount: number): StoredKeys[] {
  const slices: StoredKeys[] = [];
  attachment.onKeys = (address, count) => slices.push(copyOut(attachment, address, count));
  attachment.tick();
  try {
    attachment.kernel.exportSegment(segment, addedOnly, minCount);
  } finally {
    // The kernel has left already, unless a copy could not be allocated.
    attachment.kernel.leave();
    attachment.onKeys = undefined;
  }
  return slices;
}

/** `minCount` is asked before each segment, and keys with a lower count are left out. */
export function* exportKeys(
  attachment: Attachment,
  addedOnly: boolean,
  minCount = (): number => 0,
): Generator<StoredKeys> {
  for (let segment = 0; segment < attachment.memory.load(L.SEGMENT_COUNT); segment++) {
    if (!attachment.isOpen) throw closedError();
    yield* readSegment(attachment, segment, addedOnly, minCount());
  }
}

export function* exportAll(
  memories: readonly Attachment[],
  addedOnly: boolean,
  minCount?: () => number,
): Generator<StoredKeys> {
  for (const attachment of memories) yield* exportKeys(attachment, addedOnly, minCount);
}

export function* eachKey(memories: readonly Attachment[]): Generator<Uint8Array> {
  for (const { data, starts, ends } of exportAll(memories, false)) {
    for (let index = 0; index < starts.length; index++) yield new Uint8Array(data.subarray(starts[index], ends[index]));
  }
}

export function* eachEntry(memories: readonly Attachment[]): Generator<[Uint8Array, number]> {
  for (const { data, starts, ends, counts } of exportAll(memories, true)) {
    for (const [index, count] of (counts as Float64Array).entries()) {
      yield [new Uint8Array(data.subarray(starts[index], ends[index])), count];
    }
  }
}

/** Keeps up to twice `n` candidates. Once it has had `n`, a key must beat the last of them to be copied at all. */
export function topOf(memories: readonly Attachment[], n: number): KeyCount[] {
  const top: KeyCount[] = [];
  let minCount = 1;
  const prune = (): void => {
    top.sort((a, b) => b.count - a.count).splice(n);
    if (top.length === n) minCount = top[n - 1].count + 1;
  };
  if (n === 0) return top;
  for (const { data, starts, ends, counts } of exportAll(memories, true, () => minCount)) {
    for (const [index, count] of (counts as Float64Array).entries()) {
      if (count < minCount) continue;
      if (top.push({ key: new Uint8Array(data.subarray(starts[index], ends[index])), count }) === 2 * n) prune();
    }
  }
  prune();
  return top;
}
