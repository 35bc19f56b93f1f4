// Brings a state's keys into the run's store: all of them, or only those that the run has met.
//
// Loading costs an insert for each key of the state, and so does saving it again. Sifting costs a test of one bit, or a
// lookup: the state streams past the keys that are staged, and adds those that it has before their records are committed.
// The store then has the run's keys alone, so that without those it found, they are what is to be appended.
import { isFullError } from '../../shared/errors.js';
import { type StoredKeys, selectKeys } from '../../shared/keys/slices.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { select, type Tickets } from '../../shared/store/tickets.js';
import { Sieve } from './sieve.js';

export interface KeyFile {
  readonly header: { readonly keyCount: number } | undefined;
  /** Those that have not expired. Each block is good until the next. */
  keys(): AsyncIterable<StoredKeys>;
}

interface Found {
  readonly tickets: Tickets;
  readonly fingerprints: Uint32Array;
  /** From then on, one of them may have expired and been added anew. */
  readonly untilMs: number;
}

/** The store's clock ticks more coarsely than that of the file. */
const EXPIRY_MARGIN_MS = 1000;
/** To put a key into a sieve costs about what the sieve saves on this many keys of the state. */
const SIEVE_COST = 16;

export class SavedKeys {
  readonly #file: KeyFile;
  readonly #store: DedupStore;
  readonly #raw: RawStore;
  readonly #found: Found[] = [];
  #words = new Uint32Array(0);
  /** The store has all of them. */
  isLoaded = false;

  constructor(file: KeyFile, store: DedupStore) {
    this.#file = file;
    this.#store = store;
    this.#raw = rawStoreOf(store);
  }

  /** Leaves `isLoaded` unset if they do not fit. The store can grow only while no worker uses it. */
  async load(mayGrow: boolean): Promise<void> {
    for await (const keys of this.#file.keys()) {
      while (!this.#tryToRestore(keys)) if (!mayGrow || !this.#raw.grow()) return;
    }
    this.isLoaded = true;
  }

  async sift(): Promise<void> {
    const sieve = this.#sieveOfStore();
    // A pass finds again what earlier ones found.
    this.#found.length = 0;
    for await (const block of this.#file.keys()) {
      const keys = sieve?.pass(block) ?? block;
      const count = keys.starts.length;
      if (this.#words.length < count) this.#words = new Uint32Array(2 * count);
      const tickets = this.#raw.stageFound(keys, this.#words.subarray(0, count));
      let first = 0;
      while (first < count && tickets.words[first] === 0) first++;
      if (first < count) this.#addFound(keys, tickets);
    }
  }

  /** Leaves in the store the keys that the state lacks. */
  removeFound(): void {
    for (const { tickets, fingerprints, untilMs } of this.#found.splice(0)) {
      if (Date.now() < untilMs) this.#raw.takeBack(tickets, fingerprints);
    }
  }

  /** A key that is staged after this belongs to a batch that waits for a later pass. */
  #sieveOfStore(): Sieve | undefined {
    const { size } = this.#store;
    if (this.#raw.settings.digest || size * SIEVE_COST > (this.#file.header?.keyCount ?? 0)) return undefined;
    const sieve = new Sieve(size);
    for (const keys of this.#raw.exportHeld()) sieve.add(keys);
    return sieve;
  }

  #addFound(keys: StoredKeys, all: Tickets): void {
    const tickets = { words: select(all.words, all.words), homes: select(all.homes, all.words) };
    const fingerprints = new Uint32Array(tickets.words.length);
    this.#raw.readFingerprints(tickets, fingerprints);
    if (!keys.remainingMs) {
      this.#raw.commit(tickets, new Uint8Array(tickets.words.length));
      this.#found.push({ tickets, fingerprints, untilMs: Number.POSITIVE_INFINITY });
      return;
    }
    const found = selectKeys(keys, (key) => all.words[key] !== 0);
    this.#raw.restore(found);
    this.#raw.abandon(tickets);
    const leastMs = (found.remainingMs as Float64Array).reduce((least, leftMs) => Math.min(least, leftMs));
    this.#found.push({ tickets, fingerprints, untilMs: Date.now() + leastMs - EXPIRY_MARGIN_MS });
  }

  #tryToRestore({ data, starts, ends, remainingMs }: StoredKeys): boolean {
    try {
      this.#raw.restore({ data, starts, ends, remainingMs });
      return true;
    } catch (error) {
      if (isFullError(error)) return false;
      throw error;
    }
  }
}
