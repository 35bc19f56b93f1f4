// `DedupStore`: the public face of a thread's attachment to a store.
import type { Worker } from 'node:worker_threads';
import { checkFunction, checkNumber, checkObject, warnOfUnknown, wrongType } from '../checks.js';
import { DedupError } from '../errors.js';
import { checkKey, checkKeys, checkSelection, countOf } from '../keys/keys.js';
import { StringCache } from '../keys/string-cache.js';
import * as L from '../layout.js';
import type { Extras } from '../memory/create-memory.js';
import * as Op from '../operations.js';
import { collect } from '../reclaim/full-sweep.js';
import { beginSharedCycle } from '../reclaim/pacer.js';
import { snapshots } from '../snapshot-hook.js';
import { type Attachment, closedError } from '../threads/attachment.js';
import type {
  AttachOptions,
  Dictionary,
  Handle,
  Handles,
  Interned,
  Key,
  KeyCount,
  Keys,
  SharedStore,
  Stats,
  StoreOptions,
} from '../types.js';
import { verify } from '../verify/verify.js';
import { eachEntry, eachKey, topOf } from './export-keys.js';
import { applyToHandle, checkHandles, countRepeats } from './handle-calls.js';
import { applyToKey } from './key-calls.js';
import { addAll, internAll, type Memories, OneMemory, releaseAll } from './memories.js';
import { createMemories, growMemories, joinMemories, shareMemories } from './open-memories.js';
import { checkOptions } from './options.js';
import type { RawStore } from './raw-store.js';
import { createRawStore } from './raw-store.js';
import { Refs } from './refs.js';
import { SeveralMemories } from './several-memories.js';
import { statsOf, totalOf } from './stats.js';
import { copyOf, dictionaryOf, textOf, viewOf } from './values.js';

/** A handle has two bits for its memory. */
const MAX_MEMORIES_WITH_HANDLES = 4;

/** @internal */
export let rawStoreOf: (store: DedupStore) => RawStore;

/** What all the `DedupStore` objects of one attachment have in common. */
const locals = new WeakMap<Attachment, { strings: StringCache; refs: Refs }>();
/** A store that is dropped without `close` is closed for its user. */
const unclosed = new FinalizationRegistry<Memories>(leave);
/** Holding what `share` returned counts as holding the store. */
const sharers = new WeakMap<SharedStore, DedupStore>();

function leave({ all }: Memories): void {
  for (const attachment of all) attachment.leave();
}

function localsOf(memories: Memories): { strings: StringCache; refs: Refs } {
  const { first } = memories;
  let local = locals.get(first);
  if (!local) {
    const refs = new Refs(memories);
    local = { strings: new StringCache(first.memory.double(L.STRING_CACHE_SIZE)), refs };
    locals.set(first, local);
    first.onDetach = () => refs.releaseAll();
  }
  return local;
}

/** The constructor takes memories too, from this file alone. */
function storeFor(memories: Memories): DedupStore {
  return new DedupStore(memories as StoreOptions);
}

/** @internal */
export function createStore(options: StoreOptions = {}, extras?: Extras): DedupStore {
  return storeFor(createMemories(checkOptions(options), extras));
}

/**
 * Stores each distinct string or byte sequence once, in memory that all threads share.
 * A value lives while something holds it: a reference (`intern`) or the store itself (`add`).
 * Every method works from every attached thread.
 */
export class DedupStore {
  #memories: Memories | undefined;
  #raw: RawStore | undefined;

  static {
    rawStoreOf = (store) =>
      (store.#raw ??= createRawStore({
        open: () => store.#open(),
        openForHandles: () => store.#openForHandles(),
        grow: () => store.#grow(),
      }));
  }

  /** Creates an empty store and attaches this thread to it. */
  constructor(options: StoreOptions = {}) {
    const isOpened = options instanceof OneMemory || options instanceof SeveralMemories;
    this.#use(isOpened ? options : createMemories(checkOptions(options)));
  }

  /**
   * Opens a store that another thread shared. Cheap to repeat in one thread.
   * Pass the same `hash` if the store was created with one.
   */
  static attach(shared: SharedStore, options: AttachOptions = {}): DedupStore {
    checkObject('options', options);
    warnOfUnknown(options, ['hash']);
    return storeFor(joinMemories(shared, checkFunction('hash', options.hash)));
  }

  /** Creates a store with the keys that `save` wrote. Rejects with `ERR_DEDUP_BAD_SNAPSHOT` for a damaged file. */
  static async load(path: string | URL, options?: StoreOptions): Promise<DedupStore> {
    return (await snapshots<DedupStore>()).loadSnapshot(path, options);
  }

  #use(memories: Memories): void {
    this.#memories = memories;
    unclosed.unregister(this);
    unclosed.register(this, memories, this);
  }

  #grow(): boolean {
    const grown = growMemories(this.#open());
    if (grown) this.#use(grown);
    return grown !== undefined;
  }

  #open(): Memories {
    const memories = this.#memories;
    if (memories === undefined || !memories.first.isOpen) throw closedError();
    return memories;
  }

  #openForValues(): Memories {
    const memories = this.#open();
    if (memories.first.memory.settings.digest === undefined) return memories;
    throw new DedupError('ERR_DEDUP_DIGEST_ONLY', 'a digest store keeps no values: use add, addMany, has and delete');
  }

  #openForHandles(): Memories {
    const memories = this.#openForValues();
    if (memories.all.length <= MAX_MEMORIES_WITH_HANDLES) return memories;
    const advice = 'use add, addMany, has and delete, or a smaller maxBytes';
    throw new DedupError(
      'ERR_DEDUP_ADD_ONLY',
      `a store above 16 GiB gives no handles, and takes only added keys: ${advice}`,
    );
  }

  #counting(memories: Memories): Memories {
    if (memories.first.memory.settings.counts) return memories;
    throw new DedupError('ERR_DEDUP_NO_COUNTS', 'this store does not count: create it with { counts: true }');
  }

  #holderOf(handle: Handle): Attachment {
    return this.#openForHandles().holderOf(handle);
  }

  /** Returns the key's handle, storing the key if it is new. Takes one reference, which `release` gives back. */
  intern(key: Key): Handle {
    const home = this.#openForHandles().homeOf(key);
    return (home.handleBase + applyToKey(home, Op.INTERN, key)) as Handle;
  }

  /** Interns each key, much faster than one call each. If it throws, it has taken no references. */
  internMany(keys: Keys): Handles {
    const memories = this.#openForHandles();
    const batch = checkKeys(keys);
    const handles = new Uint32Array(countOf(batch));
    internAll(memories, batch, handles);
    return handles;
  }

  /** Like `intern`, but never stores the key. Takes a reference if it finds the key. */
  find(key: Key): Handle | undefined {
    const home = this.#openForHandles().homeOf(key);
    const found = applyToKey(home, Op.FIND, key);
    return found === 0 ? undefined : ((home.handleBase + found) as Handle);
  }

  /** Takes one more reference to a value. */
  retain(handle: Handle): void {
    applyToHandle(this.#holderOf(handle), Op.RETAIN, handle);
  }

  /** Gives back one reference. After the last, the handle may come to name another value. */
  release(handle: Handle): void {
    applyToHandle(this.#holderOf(handle), Op.RELEASE, handle);
  }

  /** Gives back one reference for each element but 0. If any is invalid, it throws and releases none. */
  releaseMany(handles: Uint32Array | readonly Handle[]): void {
    const memories = this.#openForHandles();
    checkHandles(handles);
    const { distinct, counts } = countRepeats(handles);
    releaseAll(memories, distinct, counts);
  }

  /** The value as a string. Any string comes back identical. Bytes that are not UTF-8 come back as U+FFFD. */
  text(handle: Handle): string {
    return textOf(this.#holderOf(handle), handle);
  }

  /** A copy of the value's bytes. */
  bytes(handle: Handle): Uint8Array {
    return copyOf(this.#holderOf(handle), handle);
  }

  /** The value's bytes in the shared memory, with no copy. Do not write to it. Valid while the handle is held. */
  view(handle: Handle): Uint8Array {
    const attachment = this.#holderOf(handle);
    attachment.isExposed = true;
    return viewOf(attachment, handle);
  }

  /** The value's length in bytes. */
  byteLength(handle: Handle): number {
    return applyToHandle(this.#holderOf(handle), Op.MEASURE, handle);
  }

  /** The handles' distinct values in first-seen order, and each handle's index among them: -1 for the handle 0. */
  dictionary(handles: Uint32Array | readonly Handle[]): Dictionary {
    const memories = this.#openForHandles();
    checkHandles(handles);
    return dictionaryOf(memories, handles);
  }

  /**
   * An equal, flat string, which never keeps alive a larger string that the key was sliced from.
   * Repeats in one thread share one instance, for the latest `stringCacheSize` strings. There is nothing to release.
   */
  string(key: Key): string {
    const memories = this.#openForValues();
    checkKey(key);
    return localsOf(memories).strings.get(key);
  }

  /** Interns a key for as long as the result is reachable. Equal keys give the same object within a thread. */
  ref(key: Key): Interned {
    return localsOf(this.#openForHandles()).refs.get(this, key);
  }

  /** Remembers a key. Returns true for exactly one caller across all threads: the one for whom it was new. */
  add(key: Key): boolean {
    return applyToKey(this.#open().homeOf(key), Op.ADD, key) === 1;
  }

  /**
   * Adds each key, much faster than one call each. The result has 1 where `add` would return true, and the first of
   * equal keys wins. If it throws, it has added nothing.
   */
  addMany(keys: Keys): Uint8Array {
    const memories = this.#open();
    const batch = checkKeys(keys);
    const fresh = new Uint8Array(countOf(batch));
    addAll(memories, batch, fresh);
    return fresh;
  }

  /** Whether a key was added, and has been neither deleted nor expired since. */
  has(key: Key): boolean {
    return applyToKey(this.#open().homeOf(key), Op.HAS, key) === 1;
  }

  /** Has 1 where `has` would return true. */
  hasMany(keys: Keys): Uint8Array {
    const memories = this.#open();
    const batch = checkKeys(keys);
    const found = new Uint8Array(countOf(batch));
    memories.applyToKeys(Op.HAS, batch, found);
    return found;
  }

  /** Forgets an added key, and returns whether it was there. References to its value stay valid. */
  delete(key: Key): boolean {
    return applyToKey(this.#open().homeOf(key), Op.DELETE, key) === 1;
  }

  /** Deletes each key, and returns how many were there. With what `addMany` returned as `only`, it undoes that call. */
  deleteMany(keys: Keys, only?: Uint8Array): number {
    const memories = this.#open();
    const batch = checkSelection(keys, only);
    const found = new Uint8Array(countOf(batch));
    memories.applyToKeys(Op.DELETE, batch, found);
    return found.reduce((sum, wasThere) => sum + wasThere, 0);
  }

  /** How often a key was added since it was last new, or 0 if it is absent. Needs `counts`. */
  count(key: Key): number {
    const home = this.#counting(this.#open()).homeOf(key);
    return applyToKey(home, Op.COUNT, key) === 1 ? home.kernel.latestCount() : 0;
  }

  /** The `n` keys that were added most often, highest first. Equal counts come in no order. Needs `counts`. */
  top(n: number): KeyCount[] {
    const { all } = this.#counting(this.#openForValues());
    return topOf(
      all,
      checkNumber('n', n === Number.POSITIVE_INFINITY ? 2 ** 32 : (n ?? null), { isWhole: true }) as number,
    );
  }

  /** Copies of the added keys, each with its count, as from `keys`. Needs `counts`. */
  entries(): IterableIterator<[Uint8Array, number]> {
    return eachEntry(this.#counting(this.#openForValues()).all);
  }

  /** What another thread passes to `DedupStore.attach`. Send it as `workerData`, a message or a pool task. */
  share(): SharedStore {
    const shared = shareMemories(this.#open());
    sharers.set(shared, this);
    return shared;
  }

  /** Cleans up after a worker when it dies. Needed only for workers started before the store was opened here. */
  watch(worker: Worker): void {
    const { first } = this.#open();
    if (typeof worker?.threadId !== 'number' || typeof worker.prependOnceListener !== 'function') {
      throw wrongType('worker', 'a Worker', worker);
    }
    first.watch(worker);
  }

  /** How many values are in the index. One that has expired counts until it is swept. */
  get size(): number {
    return this.#open().all.reduce((sum, attachment) => sum + totalOf(attachment, L.COUNT_SIZE), 0);
  }

  /** Copies of the values in the index, in no order. Under writes, each value that is there throughout comes once. */
  keys(): IterableIterator<Uint8Array> {
    return eachKey(this.#openForValues().all);
  }

  /** The store's counters, summed over all threads. */
  stats(): Stats {
    return statsOf(this.#open().all);
  }

  /** Forgets the index and all added keys, at once. Handles that are held stay readable until they are released. */
  flush(): void {
    const { all } = this.#open();
    for (const attachment of all) attachment.kernel.advanceFlushGeneration();
    for (const attachment of all) {
      beginSharedCycle(attachment);
      attachment.kernel.wantSweep();
      attachment.attend();
    }
  }

  /** Sweeps everything now, and returns free pages to the OS. A store that is never collected sweeps by itself. */
  async collect(): Promise<void> {
    for (const attachment of this.#open().all)
      if (attachment.isOpen) await collect(attachment, () => attachment.isOpen);
  }

  /** Checks every invariant of an idle store, and throws `ERR_DEDUP_CORRUPT` on the first that is broken. */
  verify(): void {
    const memories = this.#open();
    for (const attachment of memories.all) verify(attachment);
    memories.verifyHomes();
  }

  /** Writes the added keys and their remaining time to a file, atomically. Other threads may go on writing. */
  async save(path: string | URL): Promise<void> {
    this.#open();
    return (await snapshots()).saveSnapshot(this, path);
  }

  /** Ends this object's use of the store. Other threads go on, and so do references that were not released. */
  close(): void {
    unclosed.unregister(this);
    if (this.#memories) leave(this.#memories);
    this.#memories = undefined;
  }

  /** The same as `close`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
