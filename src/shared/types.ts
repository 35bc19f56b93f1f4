// The public types of the store.

/** A string and its UTF-8 bytes are the same key. The empty key is a key. At most 64 MiB. */
export type Key = string | Uint8Array;

/** A batch of keys: a list, or bytes with n + 1 offsets, as in Arrow. */
export type Keys = readonly Key[] | { data: Uint8Array; offsets: Uint32Array | Int32Array };

declare const brand: unique symbol;

/** Names a stored value, the same in every thread: an integer from 1 to 2^31 - 1, or to 2^32 - 1 above 4 GiB. */
export type Handle = number & { valueOf(): number & { readonly [brand]: 'Handle' } };

/**
 * An element of `Handles`. It passes as a `Handle`, and any number passes as it, so that a `Uint32Array` can still be
 * written to. That is why the brand of `Handle` sits on a method that every number has.
 */
// biome-ignore lint/suspicious/noExplicitAny: only `any` is assignable both ways
type Element = number & { valueOf: any };

/** A `Uint32Array` whose elements pass as `Handle`. */
export interface Handles extends Uint32Array {
  [index: number]: Element;
  [Symbol.iterator]: Element[][typeof Symbol.iterator];
  /** The handles. */
  values: Element[]['values'];
  /** Each index, with its handle. */
  entries: Element[]['entries'];
  /** A negative index counts from the end. */
  at(index: number): Element | undefined;
  /** Calls `visit` with each handle. */
  forEach(visit: (handle: Element, index: number, handles: this) => void, thisArg?: unknown): void;
  /** A view of some of the handles. */
  subarray(start?: number, end?: number): Handles & ReturnType<Uint32Array['subarray']>;
  /** A copy of some of the handles. It takes no references. */
  slice(start?: number, end?: number): Handles & ReturnType<Uint32Array['slice']>;
}

/** Lets another thread attach to a store. Opaque, and survives structured clone. */
export interface SharedStore {
  readonly [brand]: 'SharedStore';
}

/** Must give the same result for the same bytes, in every thread. Equal results never merge two keys. */
export type HashFunction = (bytes: Uint8Array) => number | bigint;

/** The options of `new DedupStore`. */
export interface StoreOptions {
  /** Caps the shared memory, from 8 MiB to 256 GiB, touched only as needed. Default: 4 GiB. Above 16 GiB, no handles. */
  maxBytes?: number;
  /** A hint for the table's first size. The table grows without it. */
  expectedKeys?: number;
  /** A value stays at least this long after its last release. */
  keepAliveMs?: number;
  /** An added key is forgotten this long after the `add` that returned true. */
  ttlMs?: number;
  /** How many strings `string()` keeps per thread. The default is 65,536. */
  stringCacheSize?: number;
  /** The default has a secret per store, so that input cannot steer it. It is also the fastest. */
  hash?: HashFunction;
  /** Keeps 128-bit digests instead of bytes. It adds, looks up, counts and deletes, and holds no values. Not exact. */
  digest?: boolean;
  /** When the store is full, it forgets the added keys that are oldest. */
  evict?: boolean;
  /** Counts every add of a key, repeats included. */
  counts?: boolean;
  /** For debugging: any use of a released handle throws. Released memory is reused only once the store is full. */
  checked?: boolean;
}

/** The options of `DedupStore.attach`. */
export interface AttachOptions {
  /** The one that the store was created with, if any. */
  hash?: HashFunction;
}

/** An element of what `DedupStore#top` returns. */
export interface KeyCount {
  /** A copy of the key's bytes. */
  key: Uint8Array;
  /** How often it was added. */
  count: number;
}

/** A dictionary-encoded column, laid out as in Arrow. */
export interface Dictionary {
  /** For each row, the index of its value, or -1 if it has none. */
  indices: Int32Array;
  /** The distinct values end to end, in the order in which they first came. */
  data: Uint8Array;
  /** Value `i` is `data[offsets[i] .. offsets[i + 1]]`. */
  offsets: Int32Array;
}

/** A value that is released when this object is garbage collected. */
export interface Interned {
  /** Valid while this object is reachable. Do not release it. */
  readonly handle: Handle;
  /** The value as a string. */
  readonly text: string;
  /** A copy of the value's bytes. */
  bytes(): Uint8Array;
}

/** A store's counters, summed over all threads. */
export interface Stats {
  /** Values that were stored. */
  itemsAdded: number;
  /** Values that have left the index: `itemsAdded` less `size`. */
  itemsRemoved: number;
  /** Added keys that `evict` has forgotten. */
  itemsEvicted: number;
  /** Calls to intern or add that found their value stored already. */
  itemsSaved: number;
  /** The bytes of those values. */
  bytesSaved: number;
  /** The bytes of the values now stored. */
  bytesInMemory: number;
  /** Values stored beside a different value with the same 64-bit hash. */
  collisions: number;
  /** `itemsAdded` at the first collision, or 0. */
  firstCollisionAt: number;
  /** Times that `keepAliveMs` began to hold a value. */
  keepAliveItemsAdded: number;
  /** Times that it ended, by expiry or by a new reference. */
  keepAliveItemsRemoved: number;
  /** Pages in use, the table included. */
  heapBytes: number;
  /** The table's arrays. */
  tableBytes: number;
  /** Free pages that still take physical memory. */
  freeBytes: number;
  /** Free pages that were returned to the OS. */
  releasedBytes: number;
  /** Sweep cycles completed. */
  sweeps: number;
  /** Threads attached, not counting the sweeper. */
  threads: number;
}
