// The keys that this machine knows to be in Redis. It only saves round trips: Redis answers the same without it.

import { DedupError } from '../../shared/errors.js';
import type { KeySlices } from '../../shared/keys/slices.js';
import { selectKeys } from '../../shared/keys/slices.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';

/** A full store sweeps before it refuses, which is too slow to repeat for every batch. */
const FULL_PAUSE_MS = 5000;

export class LocalCache {
  readonly #store: DedupStore;
  readonly #ttlMs: number;
  #pausedUntilMs = 0;

  constructor(store: DedupStore) {
    this.#store = store;
    this.#ttlMs = rawStoreOf(store).settings.ttlMs;
  }

  lookUp(keys: KeySlices): Uint8Array {
    const found = new Uint8Array(keys.starts.length);
    rawStoreOf(this.#store).has(keys, found);
    return found;
  }

  /** Keeps each key until its `expiresAtMs` at most. A store that cannot forget takes only keys that never expire. */
  remember(keys: KeySlices, expiresAtMs: Float64Array): void {
    const nowMs = performance.now();
    if (nowMs < this.#pausedUntilMs) return;
    const ttlMs = this.#ttlMs;
    const remainingMs = ttlMs ? expiresAtMs.map((atMs) => Math.min(atMs - nowMs, ttlMs)) : undefined;
    const kept = selectKeys({ ...keys, remainingMs }, (i) =>
      remainingMs ? remainingMs[i] >= 1 : expiresAtMs[i] === Infinity,
    );
    try {
      rawStoreOf(this.#store).add(kept, new Uint8Array(kept.starts.length), kept.remainingMs);
    } catch (error) {
      // Redis has granted the keys, so their answers must reach the caller even if the store is full or closed.
      if (!(error instanceof DedupError)) throw error;
      this.#pausedUntilMs = performance.now() + FULL_PAUSE_MS;
    }
  }
}
