// Decides against a large state that has not been loaded. Staged batches wait, and one pass over the state answers for all.
//
// A file waits to its end. A stream waits until it pauses, and if it goes on after that, the state is loaded after all.
import { DedupError } from '../../shared/errors.js';
import type { Batch } from '../../shared/records/types.js';
import type { Emit, Ending, Plan } from '../pipeline/decider.js';
import type { SavedKeys } from './saved-keys.js';
import { type Entry, Log, type Room } from './spill/log.js';
import type { LocalDecider, StoreDecider } from './store-decider.js';
import { Turns } from './turns.js';

const PAUSE_MS = 100;
/** The longest that a stream's records wait, unless a pass takes more than a quarter of that. */
const MAX_WAIT_MS = 1000;
/** A load costs as much as several passes. */
const MAX_PASSES = 2;
/** Well below the number of tickets that one key can have. */
const MAX_WAITING_KEYS = 2 ** 27;

export interface SiftingOptions {
  readonly saved: SavedKeys;
  readonly room: Room;
  /** An input is a stream, and its records can be printed before it ends. */
  readonly answersEarly: boolean;
  /** To hold more input than this costs more than a load. */
  readonly maxWaitingBytes: number;
  /** Whether the whole state is likely to fit in the store. */
  fits(): boolean;
  /** Whether the latest pass showed that the file should be written anew. */
  isWorn(): boolean;
  /** Gets a failure that no call can throw. */
  onFailure(error: unknown): void;
}

type Waiting = { readonly entry: Entry<Batch>; readonly emit: Emit | undefined } | { readonly text: Uint8Array };

export class SiftingDecider implements LocalDecider {
  readonly #inner: StoreDecider;
  readonly #options: SiftingOptions;
  readonly #log: Log;
  readonly #turns = new Turns();
  readonly #waiting: Waiting[] = [];
  #waitingBytes = 0;
  #waitingKeys = 0;
  #dueMs = 0;
  #passes = 0;
  #passMs = 0;
  #timer: NodeJS.Timeout | undefined;
  /** Set while a record waits. */
  #emit: Emit | undefined;
  readonly plan: Plan;
  readonly addedColumn: string | undefined;

  constructor(inner: StoreDecider, options: SiftingOptions) {
    this.#inner = inner;
    this.#options = options;
    this.#log = new Log(options.room);
    inner.plan.needsTickets = true;
    this.plan = inner.plan;
    this.addedColumn = inner.addedColumn;
  }

  get isDeferring(): boolean {
    return this.#waiting.length > 0;
  }

  decide(batch: Batch, emit?: Emit): Promise<void> {
    const { step } = this.plan;
    clearTimeout(this.#timer);
    return this.#turns.take(async () => {
      if (step === 'stage' && !this.#options.saved.isLoaded) return this.#wait(batch, emit);
      await this.#release(false);
      await this.#inner.decideAfter(step, batch, emit);
    });
  }

  holdBack(text: Uint8Array): Promise<boolean> {
    return this.#turns.take(() => (this.#emit ? this.#waiting.push({ text }) > 0 : this.#inner.holdBack(text)));
  }

  finish(ending: Ending): Promise<void> {
    clearTimeout(this.#timer);
    return this.#turns.take(async () => {
      await this.#release(false);
      await this.#inner.finish(ending);
    });
  }

  async #wait(batch: Batch, emit: Emit | undefined): Promise<void> {
    const { answersEarly, maxWaitingBytes, fits, onFailure } = this.#options;
    const { bytes, ends, verdicts, words, homes, keys, routes } = batch;
    if (this.#waiting.length === 0) this.#dueMs = performance.now() + Math.max(MAX_WAIT_MS, 4 * this.#passMs);
    this.#waiting.push({ entry: this.#log.append({ bytes, ends, verdicts, words, homes, keys, routes }), emit });
    this.#emit ??= emit;
    this.#waitingBytes += bytes.length;
    this.#waitingKeys += words.length;
    if (this.#waitingKeys > MAX_WAITING_KEYS || (this.#waitingBytes > maxWaitingBytes && fits()))
      return this.#release(true);
    if (!answersEarly) return;
    const release = (): Promise<void> => this.#release(this.#passes >= MAX_PASSES);
    if (performance.now() > this.#dueMs) return release();
    this.#timer = setTimeout(() => this.#turns.take(release).catch(onFailure), PAUSE_MS).unref();
  }

  /** Decides what waits. */
  async #release(prefersLoad: boolean): Promise<void> {
    if (this.#waiting.length === 0) return;
    const { saved, isWorn } = this.#options;
    if (prefersLoad) await this.#tryToLoad();
    if (!saved.isLoaded) {
      const startMs = performance.now();
      await saved.sift();
      this.#passes++;
      this.#passMs = performance.now() - startMs;
      if (isWorn()) await this.#tryToLoad();
    }
    const read = this.#log.reader();
    for (const waiting of this.#waiting) {
      if ('entry' in waiting) await this.#inner.decideAfter('stage', read(waiting.entry), waiting.emit);
      else if (!(await this.#inner.holdBack(waiting.text))) await this.#emit?.({ kept: waiting.text, keptRecords: 0 });
    }
    this.#waiting.length = 0;
    this.#waitingBytes = 0;
    this.#waitingKeys = 0;
    this.#emit = undefined;
    this.#log.clear();
  }

  async #tryToLoad(): Promise<void> {
    const { saved, fits } = this.#options;
    if (this.#inner.isSpilling || !fits()) return;
    await saved.load(false);
    if (saved.isLoaded) return;
    if (!this.plan.onFull) throw new DedupError('ERR_DEDUP_FULL', 'the store is full');
    this.plan.onFull();
  }
}
