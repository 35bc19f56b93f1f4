// The keys that this machine knows to be in Redis. It only saves round trips: Redis answers the same without it.

import { DedupError } from '../../shared/errors.js';
import type { KeySlices, StoredKeys } from '../../shared/keys/slices.js';
import { selectKeys } from '../../shared/keys/slices.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { elapsedMs, suspendedMs, UNNOTICED_MS } from './suspension.js';

/** A full store sweeps before it refuses, which is too slow to repeat for every batch. */
const FULL_PAUSE_MS = 5000;

/** How much of `suspendedMs` each store's keys have been aged by. Several caches may use one store. */
const agedMs = new WeakMap<DedupStore, number>();

export class LocalCache {
  readonly #store: DedupStore;
  readonly #ttlMs: number;
  #pausedUntilMs = 0;

  constructor(store: DedupStore) {
    this.#store = store;
    this.#ttlMs = rawStoreOf(store).settings.ttlMs;
    if (!agedMs.has(store)) agedMs.set(store, suspendedMs());
  }

  lookUp(keys: KeySlices): Uint8Array {
    if (this.#ttlMs) this.#catchUp();
    const found = new Uint8Array(keys.starts.length);
    rawStoreOf(this.#store).has(keys, found);
    return found;
  }

  /** Keeps each key until its `expiresAtMs` at most. A store that cannot forget takes only keys that never expire. */
  remember(keys: KeySlices, expiresAtMs: Float64Array): void {
    const nowMs = elapsedMs();
    if (nowMs < this.#pausedUntilMs) return;
    const ttlMs = this.#ttlMs;
    const remainingMs = ttlMs ? expiresAtMs.map((atMs) => Math.min(atMs - nowMs - UNNOTICED_MS, ttlMs)) : undefined;
    const kept = selectKeys({ ...keys, remainingMs }, (i) =>
      remainingMs ? remainingMs[i] >= 1 : expiresAtMs[i] === Infinity,
    );
    this.#ifPossible(() => rawStoreOf(this.#store).add(kept, new Uint8Array(kept.starts.length), kept.remainingMs));
  }

  forget(keys: KeySlices): void {
    rawStoreOf(this.#store).delete(keys, new Uint8Array(keys.starts.length));
  }

  /** Takes a suspension off the life of every key. Emptying the store would forget the keys that its owner added. */
  #catchUp(): void {
    const totalMs = suspendedMs();
    const missedMs = totalMs - (agedMs.get(this.#store) ?? 0);
    if (missedMs === 0) return;
    const raw = rawStoreOf(this.#store);
    const slices = [...raw.exportAdded()];
    // A digest cannot be deleted without its key. A digest store holds no values, so it has nothing else to lose.
    if (raw.settings.digest !== undefined) this.#store.flush();
    else for (const keys of slices) this.forget(keys);
    agedMs.set(this.#store, totalMs);
    for (const keys of slices) this.#ifPossible(() => raw.restore(olderBy(keys, missedMs)));
  }

  #ifPossible(add: () => void): void {
    try {
      add();
    } catch (error) {
      // Redis has granted the keys, so their answers must reach the caller even if the store is full or closed.
      if (!(error instanceof DedupError)) throw error;
      this.#pausedUntilMs = elapsedMs() + FULL_PAUSE_MS;
    }
  }
}

function olderBy(keys: StoredKeys, ageMs: number): StoredKeys {
  const remainingMs = (keys.remainingMs as Float64Array).map((ms) => ms - ageMs);
  return selectKeys({ ...keys, remainingMs }, (i) => remainingMs[i] >= 1);
}
