// When to evict, and how much. The kernel's sweeps evict the keys from before the horizon; this advances it.
//
// A survey samples the heap evenly, so each key counts by its size. The horizon goes where what is left fits a fixed
// share of the heap. Threads that survey at once therefore agree, and do not each evict a part.
import * as L from '../layout.js';
import type { Thread } from '../memory/thread.js';
import * as Op from '../operations.js';

/** Enough to judge a share of the heap to about a hundredth. */
const SAMPLES = 1024;
/** Eviction begins before the heap is full, so that sweeps can do it a little at a time. */
const START_SHARE = 30 / 32;
const KEPT_SHARE = 27 / 32;
/** What goes when the room that is left is all in the wrong places. */
const EXTRA_SHARE = 1 / 16;
/** With less garbage than this, waiting for a sweep is no use. */
const SWEPT_SHARE = 1 / 64;
/** A 64th of the heap is added in this many. */
const SURVEY_TICKS = 16;
const GOLDEN_RATIO = 0.618_033_988_75;

export class Survey {
  readonly #thread: Thread;
  readonly #now: number;
  readonly #horizon: number;
  /** Of the evictable keys, in ticks before now, youngest first. */
  readonly #ages: Int32Array;
  /** How many samples the heap's capacity stands for. */
  readonly #capacity: number;
  #held = 0;
  #garbage = 0;

  constructor(thread: Thread) {
    const { memory, kernel } = thread;
    this.#thread = thread;
    this.#horizon = memory.load(L.HORIZON);
    this.#now = memory.load(L.AGE);
    const start = memory.load(L.FIRST_PAGE) * L.PAGE_BYTES;
    const strideBytes = (memory.load(L.END_PAGE) * L.PAGE_BYTES - start) / SAMPLES;
    this.#capacity = thread.capacityBytes() / strideBytes;
    const ages = [];
    thread.tick();
    kernel.enter();
    for (let index = 0; index < SAMPLES; index++) {
      const sample = kernel.sampleHeap(start + (index + ((index * GOLDEN_RATIO) % 1)) * strideBytes, this.#now);
      if (sample >= 0) ages.push(sample);
      else if (sample === Op.SAMPLE_HELD) this.#held++;
      else if (sample === Op.SAMPLE_GARBAGE) this.#garbage++;
    }
    kernel.leave();
    this.#ages = Int32Array.from(ages).sort();
  }

  /** Advances the horizon if the heap is nearly full. Returns whether it did. */
  evictIfFull(): boolean {
    if (this.#ages.length === 0 || this.#held + this.#ages.length < this.#capacity * START_SHARE) return false;
    // Where little can be evicted, most of that little stays.
    return this.#keep(Math.max(this.#capacity * KEPT_SHARE - this.#held, this.#ages.length * KEPT_SHARE));
  }

  /** For a call that has found no room since this survey. Returns false if evicting more would not help, or not yet. */
  evictMore(neededBytes: number): boolean {
    const { memory } = this.#thread;
    if (memory.load(L.HORIZON) !== this.#horizon) return true;
    const needed = (neededBytes / this.#thread.capacityBytes()) * this.#capacity;
    if (this.#garbage > this.#capacity * SWEPT_SHARE || needed > this.#capacity - this.#held) return false;
    // Keys too few to show in a sample are all evicted, once.
    if (this.#ages.length === 0 && this.#horizon === this.#now) return false;
    return this.#keep(this.#ages.length * (1 - EXTRA_SHARE));
  }

  /** Evicts the keys as old as the first sample that is not kept. */
  #keep(samples: number): boolean {
    const { memory } = this.#thread;
    const ticks = this.#ages[Math.floor(samples)] ?? 0;
    // Keys that are added from now on must not be due.
    if (ticks === 0) memory.replace(L.AGE, this.#now, (this.#now + 1) | 0);
    memory.replace(L.HORIZON, this.#horizon, (this.#now - ticks + 1) | 0);
    return true;
  }
}

/** For a thread that has been allocating. Returns whether the horizon advanced, so that a sweep is due. */
export function evictAhead(thread: Thread): boolean {
  const { memory } = thread;
  const [surveyedAt, now] = [memory.load(L.SURVEYED_AT), memory.load(L.AGE)];
  if ((now - surveyedAt) >>> 0 < SURVEY_TICKS || !memory.replace(L.SURVEYED_AT, surveyedAt, now)) return false;
  return thread.heapBytes() >= thread.capacityBytes() * START_SHARE && new Survey(thread).evictIfFull();
}
