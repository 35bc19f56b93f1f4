// The layer under `DedupStore` that the pipeline, snapshots and Redis build on: batches of slices, with no checks.

import type { KeyColumns, KeySlices, StoredKeys } from '../keys/slices.js';
import * as L from '../layout.js';
import type { Settings } from '../memory/shared-memory.js';
import { setGoal } from '../memory/table-goal.js';
import * as Op from '../operations.js';
import { requestHugePages } from '../reclaim/scavenger.js';
import { digestsOf } from './batch-calls.js';
import { exportAll } from './export-keys.js';
import { applyToHandles, commitEachAlone, readCounts, readFingerprints, takeBackTickets } from './handle-calls.js';
import { addAll, commitAll, internAll, type Memories, stageAll } from './memories.js';
import type { Tickets } from './tickets.js';

/**
 * Every result array has one element per key. A call that throws, other than `restore`, has added nothing and holds nothing.
 * Calls that only look keys up, and `commit`, work in a full store.
 */
export interface RawStore {
  readonly settings: Settings;
  /** Sets `fresh[i]` to 1 where `add` would return true, else 0. `remainingMs` is as for `restore`. */
  add(keys: KeySlices, fresh: Uint8Array, remainingMs?: Float64Array): void;
  has(keys: KeySlices, found: Uint8Array): void;
  delete(keys: KeySlices, found: Uint8Array): void;
  intern(keys: KeySlices, handles: Uint32Array): void;
  /**
   * The costly half of `add`, which threads run side by side: stores each key without adding it.
   * A ticket is 0 for a key that is added already, unless the store counts. Any thread
   * may then `commit` or `abandon` the tickets, once.
   */
  stage(keys: KeySlices, words: Uint32Array): Tickets;
  /**
   * `stage` in a store that counts and whose keys stay. A key that is added may be counted at once, and its word then
   * has `TALLIED` and is no ticket. `untally` takes back the counts, and abandons the tickets.
   */
  tally(keys: KeySlices, words: Uint32Array): Tickets;
  untally(answers: Tickets): void;
  /** Stores nothing, and so works in a full store: a key that is there gets a ticket, and any other 0. */
  stageFound(keys: KeySlices, words: Uint32Array): Tickets;
  /** The cheap half of `add`. Committing chunks in input order makes the first occurrence win. */
  commit(tickets: Tickets, fresh: Uint8Array): void;
  /** Commits each ticket that is its key's only one, or whose key is added. Any other answers `CONTESTED`. None is 0. */
  commitAlone(tickets: Tickets, answers: Uint8Array): void;
  abandon(tickets: Tickets): void;
  /** 32 bits of each key's hash, for tickets other than 0 that are yet to be committed. */
  readFingerprints(tickets: Tickets, fingerprints: Uint32Array): void;
  /** Deletes the keys of committed tickets. One whose key has gone meanwhile is known by its fingerprint, and skipped. */
  takeBack(tickets: Tickets, fingerprints: Uint32Array): void;
  /** For committed tickets, in a store that counts and whose keys stay. A ticket of 0 counts 1. */
  readCounts(tickets: Tickets, counts: Float64Array): void;
  /** The keys as the store would hold them, which the calls above take too. */
  toStored(keys: KeySlices): KeySlices;
  /** The added, unexpired keys, a slice of the table at a time, packed with no gaps. Safe under writes. */
  exportAdded(): IterableIterator<StoredKeys>;
  /** The same for every key that anything holds, staged ones included. */
  exportHeld(): IterableIterator<StoredKeys>;
  /** Adds keys in their stored form, with the columns that they have. None lives longer than the store's `ttlMs`. */
  restore(keys: StoredKeys): void;
  /** Until `endLoad`, this thread evicts only if told to, and a store that was created packed stays so. */
  beginLoad(evicts: boolean): void;
  endLoad(): void;
  /** As in `stats`, which takes much longer. */
  heapBytes(): number;
  /** Says that the store will grow large, so that it asks for huge pages now. Costs about 10 ms, once. */
  expectGrowth(): void;
  /** Says how many more keys are likely to come, or 0 for no idea. */
  expectKeys(count: number): void;
  /**
   * For a store of the command that is full: gives it the rest of its `maxBytes`, if it has not had that yet.
   * No other thread may be using it, and each must attach anew.
   */
  grow(): boolean;
  hasGrown(): boolean;
}

/** How a raw store reaches its memories. The first two throw if it cannot be used so. */
export interface StoreAccess {
  open(): Memories;
  openForHandles(): Memories;
  grow(): boolean;
}

export function createRawStore({ open, openForHandles, grow }: StoreAccess): RawStore {
  const apply = (op: number, keys: KeySlices, results: Uint8Array, columns?: KeyColumns): void => {
    open().applyToKeys(op, keys, results, columns);
  };
  return {
    settings: open().first.memory.settings,
    add: (keys, fresh, remainingMs) =>
      remainingMs ? apply(Op.ADD, keys, fresh, { remainingMs }) : addAll(open(), keys, fresh),
    has: (keys, found) => apply(Op.HAS, keys, found),
    delete: (keys, found) => apply(Op.DELETE, keys, found),
    intern: (keys, handles) => internAll(openForHandles(), keys, handles),
    stage: (keys, words) => stageAll(open(), Op.STAGE, keys, words),
    tally: (keys, words) => stageAll(open(), Op.TALLY, keys, words),
    untally: (answers) =>
      open().forTickets(answers, undefined, (home, words) => applyToHandles(home, Op.UNTALLY, words)),
    stageFound: (keys, words) => stageAll(open(), Op.FIND, keys, words),
    commit: (tickets, fresh) => commitAll(open(), tickets, fresh),
    commitAlone: (tickets, answers) => open().forTickets(tickets, answers, commitEachAlone),
    abandon: (tickets) =>
      open().forTickets(tickets, undefined, (home, words) => applyToHandles(home, Op.RELEASE, words)),
    readFingerprints: (tickets, fingerprints) => open().forTickets(tickets, fingerprints, readFingerprints),
    takeBack: (tickets, fingerprints) => open().forTickets(tickets, fingerprints, takeBackTickets),
    readCounts: (tickets, counts) => open().forTickets(tickets, counts, readCounts),
    toStored(keys) {
      const { first } = open();
      return first.memory.settings.digest && !keys.isStored ? digestsOf(first, keys) : keys;
    },
    exportAdded: () => exportAll(open().all, true),
    exportHeld: () => exportAll(open().all, false),
    restore: (keys) => apply(Op.RESTORE, { ...keys, isStored: true }, new Uint8Array(keys.starts.length), keys),
    beginLoad(evicts) {
      for (const attachment of open().all) attachment.evicts = evicts;
    },
    endLoad() {
      for (const attachment of open().all) {
        attachment.evicts = attachment.memory.settings.evict;
        attachment.memory.store(L.PACKING, 0);
      }
    },
    heapBytes: () => open().all.reduce((sum, attachment) => sum + attachment.heapBytes(), 0),
    expectGrowth() {
      for (const attachment of open().all) requestHugePages(attachment);
    },
    expectKeys(count) {
      const { all } = open();
      for (const attachment of all) setGoal(attachment, count / all.length);
    },
    grow,
    hasGrown: () => open().hasOverflowed,
  };
}
