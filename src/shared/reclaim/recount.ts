// Walks the heap of a store in which no thread is at work, and corrects the counters after a thread's death.
// The loads are plain. They are trusted only if the threads' pins and counts of operations, read atomically
// before and after, show that nobody wrote in between.
import * as L from '../layout.js';
import type { Thread } from '../memory/thread.js';

export interface Run {
  readonly page: number;
  readonly pages: number;
  /** The lower half of the owner word. */
  readonly owner: number;
  readonly kind: number;
  readonly label: number;
}

export class HeapWalk {
  readonly thread: Thread;
  /** All of the memory. */
  readonly words: Uint32Array;
  readonly generation: number;
  readonly prefixBytes: number;

  constructor(thread: Thread) {
    this.thread = thread;
    this.words = new Uint32Array(thread.memory.buffer);
    this.generation = this.word(L.ERA);
    this.prefixBytes = thread.kernel.entryPrefixBytes();
  }

  word(address: number): number {
    return this.words[address / 4];
  }

  descriptor(page: number, field: number): number {
    return this.word(this.word(L.PAGES) + page * L.DESCRIPTOR_BYTES + field);
  }

  runAt(page: number): Run {
    const owner = this.descriptor(page, L.PAGE_OWNER);
    const [pages, label] = [this.descriptor(page, L.PAGE_RUN), this.descriptor(page, L.PAGE_LABEL)];
    return { page, pages, owner, kind: owner & L.KIND_MASK, label };
  }

  *runs(): Generator<Run> {
    for (let page = this.word(L.FIRST_PAGE); page < this.word(L.FRONTIER); page++) {
      if ((this.descriptor(page, L.PAGE_OWNER) & L.KIND_MASK) > L.KIND_TAIL) yield this.runAt(page);
    }
  }

  slotBytes(span: Run): number {
    return Math.max(
      L.ENTRY_BYTES,
      this.thread.kernel.spanSlotBytes(span.page, (span.owner >> L.CLASS_SHIFT) & L.CLASS_MASK),
    );
  }

  /** Calls `visit` for each slot of a span that is not free. */
  eachEntry(span: Run, visit: (entry: number, state: number, length: number) => void): void {
    const slotBytes = this.slotBytes(span);
    const end = Math.min(span.page + span.pages, this.word(L.END_PAGE)) * L.PAGE_BYTES;
    for (let slot = span.page * L.PAGE_BYTES; slot + slotBytes <= end; slot += slotBytes) {
      const entry = slot + this.prefixBytes;
      const state = this.word(entry);
      if (state !== L.FREE) visit(entry, state, this.word(entry + L.ENTRY_LENGTH));
    }
  }

  /** What the counters should say. Gives up, with a useless answer, as soon as `goOn` is false. */
  count(goOn: () => boolean = () => true): { size: number; bytes: number; kept: number } {
    const totals = { size: 0, bytes: 0, kept: 0 };
    for (const run of this.runs()) {
      if (run.kind !== L.KIND_SPAN) continue;
      if (!goOn()) break;
      this.eachEntry(run, (_entry, state, length) => {
        if (state >= L.IDLE) return;
        totals.bytes += length;
        if (state & L.KEPT) totals.kept++;
        if (run.label === this.generation && (state & L.ORPHAN) === 0) totals.size++;
      });
    }
    return totals;
  }
}

/** A value that changes whenever another thread ends an operation or flushes; undefined while one is in an operation. */
export function activity({ memory, threadSlot }: Thread): number | undefined {
  // A write, because on ARM an atomic load does not keep the heap walk's earlier plain loads from passing it.
  let sum = memory.add(L.INTERRUPTIONS, 0) + memory.load(L.ERA);
  const isPinned = (other: number): boolean => memory.loadLong(other + L.THREAD_PIN) !== 0n;
  for (const other of memory.threadSlots()) {
    if (other === threadSlot) continue;
    // The count is a plain store, so it is read between two looks at the pin that publishes it.
    if (isPinned(other)) return undefined;
    sum += memory.load(other + L.THREAD_OPERATIONS);
    if (isPinned(other)) return undefined;
  }
  return sum;
}

export function countsAreExact({ memory }: Thread): boolean {
  return memory.load(L.INTERRUPTIONS) === memory.load(L.RECOUNTED);
}

/**
 * A thread that died between a change and its count left the counters off by that one entry. This puts the difference
 * in our own thread slot, if the store is idle. The pin keeps two threads from both doing so.
 */
export function recount(thread: Thread): void {
  const { memory, kernel } = thread;
  if (countsAreExact(thread)) return;
  kernel.enter();
  const interruptions = memory.load(L.INTERRUPTIONS);
  const before = activity(thread);
  const walk = new HeapWalk(thread);
  const isIdle = (): boolean =>
    before !== undefined && activity(thread) === before && thread.field(L.THREAD_ERA) >>> 0 === walk.generation;
  const { size, bytes, kept } = walk.count(isIdle);
  const corrections = [
    [L.COUNT_SIZE, size - kernel.total(L.COUNT_SIZE)],
    [L.COUNT_BYTES, bytes - kernel.total(L.COUNT_BYTES)],
    [L.COUNT_UNKEPT, kernel.total(L.COUNT_KEPT) - kernel.total(L.COUNT_UNKEPT) - kept],
  ];
  if (isIdle()) {
    for (const [counter, amount] of corrections)
      Atomics.add(memory.longs, (thread.threadSlot + counter) >> 3, BigInt(amount));
    memory.store(L.RECOUNTED, interruptions);
  }
  kernel.leave();
}
