// Saves the keys of the records that have been written, while the run goes on.
//
// Workers only find the keys. This thread adds a batch's keys, writes its records, and then notes the keys for the next
// save. So between two batches, the store has no key whose record is unwritten, and that is when saves are made.
import { setTimeout as sleep } from 'node:timers/promises';
import { isFullError } from '../../shared/errors.js';
import type { KeySlices, StoredKeys } from '../../shared/keys/slices.js';
import { threadScanner } from '../../shared/records/scanner.js';
import type { Batch } from '../../shared/records/types.js';
import { exportedKeys, separate } from '../../shared/records/verdicts.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import type { Emit, Ending, Plan } from '../pipeline/decider.js';
import { keysWhere } from './spill/records.js';
import type { LocalDecider, StoreDecider } from './store-decider.js';
import { Turns } from './turns.js';

/** How long a signal waits for a write that is under way. */
const WRITE_PATIENCE_MS = 200;
/** A timer takes no longer time. */
const MAX_INTERVAL_MS = 2 ** 31 - 1;
/** Noted keys are saved early once they take this share of the cap. */
const MAX_NOTED_SHARE = 1 / 8;

export interface CheckpointOptions {
  readonly intervalMs: number;
  /** Gets the keys since the last call. The store does not change meanwhile. */
  save(added: StoredKeys[]): Promise<void>;
  /** The store is full, so that nothing more is written or saved until the input ends. */
  onSpill(): void;
  /** Gets a failure that no call can throw. */
  onFailure(error: unknown): void;
}

function packed(keys: KeySlices): KeySlices {
  const scanner = threadScanner();
  scanner.loadKeys(keys);
  const { keys: data, words } = scanner.packKeys();
  return exportedKeys({ keys: data.slice(), words: words.slice() } as Batch);
}

export class CheckpointDecider implements LocalDecider {
  readonly #inner: StoreDecider;
  readonly #raw: RawStore;
  readonly #options: CheckpointOptions;
  readonly #turns = new Turns();
  readonly #timer: NodeJS.Timeout;
  readonly #noted: { keys: KeySlices; addedAtMs: number }[] = [];
  #notedBytes = 0;
  #writing: { readonly keys: KeySlices; readonly done: Promise<unknown> } | undefined;
  #isDue = false;
  #isEnding = false;
  readonly plan: Plan;

  constructor(inner: StoreDecider, raw: RawStore, options: CheckpointOptions) {
    this.#inner = inner;
    this.#raw = raw;
    this.#options = options;
    inner.plan.step = 'export';
    this.plan = inner.plan;
    if (inner.isSpilling) options.onSpill();
    const tick = (): Promise<void> => this.#save().catch(options.onFailure);
    this.#timer = setInterval(() => this.#isDue || tick(), Math.min(options.intervalMs, MAX_INTERVAL_MS)).unref();
  }

  async decide(batch: Batch, emit?: Emit): Promise<void> {
    if (this.#inner.isSpilling) return this.#inner.decide(batch, emit);
    const { writing } = await this.#turns.take(() => ({ writing: this.#addAndWrite(batch, emit) }));
    const hadRoom = await writing;
    if (this.#isDue || !hadRoom || this.#notedBytes > this.#raw.settings.maxBytes * MAX_NOTED_SHARE) await this.#save();
    if (hadRoom) return;
    this.plan.onFull?.();
    this.#options.onSpill();
    await this.#inner.decide(batch, emit);
  }

  holdBack(text: Uint8Array): Promise<boolean> {
    return this.#inner.holdBack(text);
  }

  async finish(ending: Ending): Promise<void> {
    clearInterval(this.#timer);
    await this.#save();
    await this.#inner.finish(ending);
  }

  /** For a signal. No batch is decided after it, and one whose reader stalls counts as unwritten. */
  async end(): Promise<void> {
    this.#isEnding = true;
    await Promise.race([this.#writing?.done, sleep(WRITE_PATIENCE_MS)]).catch(() => {});
    const unwritten = this.#writing?.keys;
    this.#writing = undefined;
    if (unwritten) this.#raw.delete(unwritten, new Uint8Array(unwritten.starts.length));
    await this.#save();
  }

  /** Resolves to false, having done nothing, if the run must spill. */
  async #addAndWrite(batch: Batch, emit: Emit | undefined): Promise<boolean> {
    if (this.#isEnding) return new Promise(() => {});
    const all = this.#raw.toStored(exportedKeys(batch));
    const fresh = new Uint8Array(all.starts.length);
    if (!this.#add(all, fresh)) return false;
    const addedAtMs = Date.now();
    const keys = { ...packed(keysWhere(all, fresh, 1)), isStored: all.isStored };
    const write = async (): Promise<void> => {
      await emit?.(separate(batch, fresh, this.plan.keepsDropped));
      if (!this.#writing) return;
      this.#writing = undefined;
      // A repeat changes a state that counts.
      if (keys.starts.length > 0 || this.#raw.settings.counts) this.#noted.push({ keys, addedAtMs });
      this.#notedBytes += keys.data.length + 2 * keys.ends.byteLength;
    };
    this.#writing = { keys, done: write() };
    await this.#writing.done;
    return true;
  }

  #add(keys: KeySlices, fresh: Uint8Array): boolean {
    try {
      this.#raw.add(keys, fresh);
      return true;
    } catch (error) {
      if (isFullError(error) && this.#raw.grow()) return this.#add(keys, fresh);
      if (isFullError(error) && this.plan.onFull) return false;
      throw error;
    }
  }

  /** During a write it only stays due. */
  #save(): Promise<void> {
    this.#isDue = true;
    return this.#turns.take(async () => {
      if (this.#writing) return;
      const { ttlMs } = this.#raw.settings;
      const added = this.#noted.splice(0).map(({ keys, addedAtMs }) => ({
        ...keys,
        remainingMs: ttlMs ? new Float64Array(keys.starts.length).fill(addedAtMs + ttlMs - Date.now()) : undefined,
      }));
      this.#notedBytes = 0;
      if (added.length > 0) await this.#options.save(added);
      this.#isDue = false;
    });
  }
}
