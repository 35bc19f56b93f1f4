// The store's internal batch interface, which the pool, the command, snapshots and Redis build on.

/** Key `i` is `data[starts[i] .. ends[i]]`. Keys ascend and do not overlap; gaps between them are ignored. */
export interface KeySpans {
  readonly data: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** Keys as the store holds them: in a digest store, the 16-byte digests. */
export interface StoredKeys extends KeySpans {
  /** Each key's time left to live. Present only when the store has a `ttlMs`. */
  readonly remainingMs?: Float64Array;
}

/** What is fixed when a store is created. */
export interface Settings {
  readonly maxBytes: number;
  /** 0 when keys never expire. */
  readonly ttlMs: number;
  readonly keepAliveMs: number;
  readonly checked: boolean;
  readonly customHash: boolean;
  /** The 16 bytes that seed the digests of a digest store; otherwise undefined. */
  readonly digestSeed: Uint8Array | undefined;
  /** Each entry carries a counter for `tally`. */
  readonly tallied: boolean;
}

/**
 * Every result array has one element per key. A call that throws, other than `restore`, has added nothing and holds nothing.
 * Calls that only look keys up, and `commit`, work in a full store.
 */
export interface Bulk {
  readonly settings: Settings;
  /** Sets `fresh[i]` to 1 where `add` would return true, else 0. `remainingMs` is as for `restore`. */
  add(keys: KeySpans, fresh: Uint8Array, remainingMs?: Float64Array): void;
  has(keys: KeySpans, found: Uint8Array): void;
  intern(keys: KeySpans, handles: Uint32Array): void;
  /**
   * The costly half of `add`, which threads run side by side: stores each key without adding it.
   * A ticket is 0 for a key that is added already. Any thread may then `commit` or `abandon` the tickets, once.
   */
  stage(keys: KeySpans, tickets: Uint32Array): void;
  /** The cheap half of `add`. Committing chunks in input order makes the first occurrence win. */
  commit(tickets: Uint32Array, fresh: Uint8Array): void;
  abandon(tickets: Uint32Array): void;
  /** Counts one occurrence of each key that is added, and names its counter in `counters`; 0 if it is not added. */
  tally(keys: KeySpans, counters: Uint32Array): void;
  readTallies(counters: Uint32Array, totals: Float64Array): void;
  /** The added, unexpired keys, a slice of the table at a time, packed with no gaps. Safe under writes. */
  exportAdded(): IterableIterator<StoredKeys>;
  /** Adds keys in their stored form. Each lives for its `remainingMs`, if given, and at most for the store's `ttlMs`. */
  restore(keys: StoredKeys): void;
  /** Says that the store will grow large, so that it asks for huge pages now. Costs about 10 ms, once. */
  expectGrowth(): void;
}
