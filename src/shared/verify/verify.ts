// Checks every invariant of an idle store: pages, entries, table, thread caches, work buffers and counters.

import { DedupError } from '../errors.js';
import * as L from '../layout.js';
import { clock } from '../memory/clock.js';
import type { Thread } from '../memory/thread.js';
import { activity, countsAreExact, HeapWalk, type Run, recount } from '../reclaim/recount.js';

/** How long to wait for a moment when no other thread is at work. */
const PATIENCE_MS = 5000;

function broken(what: string): DedupError {
  return new DedupError('ERR_DEDUP_CORRUPT', `the store is damaged: ${what}`);
}

function headOf(walk: HeapWalk, page: number): number {
  const isTail = (walk.descriptor(page, L.PAGE_OWNER) & L.KIND_MASK) === L.KIND_TAIL;
  return isTail ? walk.descriptor(page, L.PAGE_OWNER + 4) : page;
}

/** Every page is free or in exactly one run, as the bitmap says, and nobody holds a run. */
function verifyPages(walk: HeapWalk): void {
  let run: Run | undefined;
  for (let page = walk.word(L.FIRST_PAGE); page < walk.word(L.END_PAGE); page++) {
    const kind = walk.descriptor(page, L.PAGE_OWNER) & L.KIND_MASK;
    const isMarked = ((walk.thread.memory.bitmapByte(L.USED, page) >> (page & 7)) & 1) === 1;
    if (isMarked !== (kind !== 0)) throw broken(`the bitmap is wrong about page ${page}`);
    if (run && page < run.page + run.pages) {
      if (kind !== L.KIND_TAIL || headOf(walk, page) !== run.page) throw broken(`page ${page} has left its run`);
    } else if (kind !== 0) {
      run = walk.runAt(page);
      if (kind < L.KIND_SPAN || kind > L.KIND_RETIRED) throw broken(`page ${page} belongs to nothing`);
      if ((run.owner >> L.HOLDER_SHIFT) & L.ID_MASK)
        throw broken(`page ${page} is held by a thread that is not at work`);
      if (page + run.pages > walk.word(L.FRONTIER)) throw broken(`page ${page} runs past the frontier`);
    }
    if (page > walk.word(L.FRONTIER)) break;
  }
}

function verifyEntries(walk: HeapWalk): void {
  for (const run of walk.runs()) {
    if (run.kind !== L.KIND_SPAN) continue;
    const room = walk.slotBytes(run) - walk.prefixBytes - L.ENTRY_BYTES;
    walk.eachEntry(run, (entry, state, length) => {
      if (length > room) throw broken(`the entry at ${entry} is longer than its slot`);
      const isOrphanUnheld = state < L.IDLE && (state & (L.ORPHAN | L.REFS)) === L.ORPHAN;
      if (isOrphanUnheld || (state >= L.IDLE && state & (L.ADDED | L.REFS))) {
        throw broken(`the entry at ${entry} has an impossible state`);
      }
    });
  }
}

/** A live slot names an entry of this generation, under that entry's hash, where a lookup finds it. */
function verifySlot(walk: HeapWalk, segment: number, entry: number, tag: number): void {
  const { kernel } = walk.thread;
  const span = walk.runAt(headOf(walk, Math.floor(entry / L.PAGE_BYTES)));
  const offset = entry - walk.prefixBytes - span.page * L.PAGE_BYTES;
  const state = walk.word(entry);
  if (span.kind !== L.KIND_SPAN || span.label !== walk.generation || offset % walk.slotBytes(span) !== 0) {
    throw broken(`the table names ${entry}, which is no entry`);
  }
  if (state === L.FREE || state === L.RETIRED || (state < L.IDLE && state & L.ORPHAN)) {
    throw broken(`the table names ${entry}, which has been removed`);
  }
  const hash = BigInt.asUintN(64, kernel.hashOf(entry));
  const isHome = Number(hash >> 32n) % walk.word(L.SEGMENT_COUNT) === segment;
  if (!isHome || Number(BigInt.asUintN(32, hash)) !== tag)
    throw broken(`the entry at ${entry} does not match its hash`);
  if (!kernel.isLinked(entry)) throw broken(`a lookup cannot reach the entry at ${entry}`);
}

function verifyDistinct(walk: HeapWalk, entries: number[]): void {
  const keys = entries.map((entry) =>
    walk.thread.memory.bytes(entry + L.ENTRY_BYTES, walk.word(entry + L.ENTRY_LENGTH)).toString('latin1'),
  );
  if (new Set(keys).size < keys.length) throw broken(`the key at ${entries[0]}, or one with its tag, is stored twice`);
}

/** Returns how many held entries the segment has. */
function verifySegment(walk: HeapWalk, segment: number): number {
  const array = walk.word(L.DIRECTORY + segment * 8);
  const base = array - (array % L.PAGE_BYTES);
  if (base === L.NO_ARRAY) return 0;
  const bytes = L.BUCKET_BYTES * L.bucketsOf(array);
  const run = walk.runAt(base / L.PAGE_BYTES);
  if (run.kind !== L.KIND_ARRAY || run.label !== segment || run.pages * L.PAGE_BYTES < bytes) {
    throw broken(`segment ${segment} has no array where the directory says`);
  }
  if (walk.word(L.DIRECTORY + segment * 8 + 4) !== walk.generation) return 0;
  const byTag = new Map<number, number[]>();
  let held = 0;
  for (let at = base; at < base + bytes; at += 8) {
    const [entry, tag] = [walk.word(at), walk.word(at + 4)];
    if (entry === L.FROZEN && (array & L.REBUILDING) === 0) throw broken(`segment ${segment} is frozen for no reason`);
    if (entry <= L.FROZEN || entry & L.TOMBSTONE) continue;
    verifySlot(walk, segment, entry, tag);
    if (walk.word(entry) < L.IDLE) held++;
    if (walk.word(entry) <= L.IDLE && !byTag.get(tag)?.push(entry)) byTag.set(tag, [entry]);
  }
  for (const entries of byTag.values()) if (entries.length > 1) verifyDistinct(walk, entries);
  return held;
}

/** A thread whose leases are current allocates only from spans that are leased to it. */
function verifyCaches(walk: HeapWalk): void {
  for (const [index, threadSlot] of walk.thread.memory.threadSlots().entries()) {
    if (walk.word(threadSlot + L.THREAD_ERA + 4) !== walk.word(L.ERA + 4)) continue;
    for (let sizeClass = 0; sizeClass < L.CURSORS_BYTES / 8; sizeClass++) {
      const end = walk.word(threadSlot + L.THREAD_CURSORS + sizeClass * 8 + 4);
      if (end === 0) continue;
      const { owner } = walk.runAt(headOf(walk, Math.floor((end - 1) / L.PAGE_BYTES)));
      if (owner !== (L.KIND_SPAN | (sizeClass << L.CLASS_SHIFT) | ((index + 1) << L.LESSEE_SHIFT))) {
        throw broken(`thread ${index + 1} allocates from a span that it does not lease`);
      }
    }
  }
}

/** Each work buffer is in one place. A thread that died in an operation may have lost one. */
function verifyBuffers(walk: HeapWalk): void {
  const seen = new Set<number>();
  const visit = (buffer: number): number => {
    if (seen.has(buffer)) throw broken(`the work buffer at ${buffer} is in two places`);
    seen.add(buffer);
    return walk.word(buffer + L.BUFFER_LENGTH);
  };
  for (const stack of [L.FULL_BUFFERS, L.EMPTY_BUFFERS]) {
    for (let buffer = walk.word(stack); buffer !== 0; buffer = walk.word(buffer + L.BUFFER_NEXT)) {
      if (visit(buffer) > 0 !== (stack === L.FULL_BUFFERS)) throw broken(`a work buffer is on the wrong list`);
    }
  }
  for (const threadSlot of walk.thread.memory.threadSlots()) {
    if (walk.word(threadSlot + L.THREAD_BUFFER) !== 0) visit(walk.word(threadSlot + L.THREAD_BUFFER));
  }
  const carved = Math.min(walk.word(L.BUFFERS_CARVED), walk.word(L.BUFFER_COUNT));
  if (carved - seen.size > walk.word(L.INTERRUPTIONS)) throw broken('a work buffer is lost');
}

function verifyAll(thread: Thread): void {
  const walk = new HeapWalk(thread);
  const { kernel } = thread;
  verifyPages(walk);
  verifyEntries(walk);
  let indexed = 0;
  for (let segment = 0; segment < walk.word(L.SEGMENT_COUNT); segment++) indexed += verifySegment(walk, segment);
  verifyCaches(walk);
  verifyBuffers(walk);
  const { size, bytes, kept } = walk.count();
  for (const [what, found, expected] of [
    ['entries in the table', indexed, size],
    ['the size', kernel.total(L.COUNT_SIZE), size],
    ['bytesInMemory', kernel.total(L.COUNT_BYTES), bytes],
    ['values kept alive', kernel.total(L.COUNT_KEPT) - kernel.total(L.COUNT_UNKEPT), kept],
  ]) {
    if (found !== expected) throw broken(`${what} should be ${expected}, not ${found}`);
  }
}

/** Returns false if another thread was at work meanwhile, which makes any finding worthless. */
function verifyIfIdle(thread: Thread): boolean {
  const before = activity(thread);
  // Brings the kernel's view of the flush generation up to date.
  thread.kernel.enter();
  thread.kernel.leave();
  recount(thread);
  if (before === undefined || !countsAreExact(thread)) return false;
  try {
    verifyAll(thread);
  } catch (error) {
    if (activity(thread) === before) throw error;
  }
  return activity(thread) === before;
}

export function verify(thread: Thread): void {
  const { memory } = thread;
  let giveUpAt: number | undefined;
  try {
    while (true) {
      memory.store(L.PAUSED_BY, thread.id);
      if (verifyIfIdle(thread)) return;
      giveUpAt ??= clock.nowMs() + PATIENCE_MS;
      if (clock.nowMs() > giveUpAt) {
        const advice = 'If that thread has died, it must be watched, and its exit event must have fired.';
        throw new DedupError('ERR_DEDUP_BUSY', `verify needs an idle store, but another thread is at work. ${advice}`);
      }
      memory.sleep(1);
    }
  } finally {
    memory.replace(L.PAUSED_BY, thread.id, 0);
    memory.wake(L.PAUSED_BY);
  }
}
