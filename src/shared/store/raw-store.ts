// The internal batch interface of a store. `bulk-types.ts` says what each call does.

import type { Bulk } from '../bulk-types.js';
import * as Op from '../operations.js';
import { requestHugePages } from '../reclaim/scavenger.js';
import type { Attachment } from '../threads/attachment.js';
import { exportKeys } from './export-keys.js';
import { applyToHandles, readTallies } from './handle-calls.js';
import { addAll, applyToKeys } from './key-calls.js';

/** `open` and `openForValues` return the attachment, or throw if it cannot be used so. */
export function createBulk(open: () => Attachment, openForValues: () => Attachment): Bulk {
  return {
    settings: open().memory.settings,
    add: (keys, fresh, remainingMs) =>
      remainingMs ? applyToKeys(open(), Op.ADD, keys, fresh, remainingMs) : addAll(open(), keys, fresh),
    has: (keys, found) => applyToKeys(open(), Op.HAS, keys, found),
    intern: (keys, handles) => applyToKeys(openForValues(), Op.INTERN, keys, handles),
    stage: (keys, tickets) => applyToKeys(open(), Op.STAGE, keys, tickets),
    commit: (tickets, fresh) => applyToHandles(open(), Op.COMMIT, tickets, { results: fresh }),
    abandon: (tickets) => applyToHandles(open(), Op.RELEASE, tickets),
    tally: (keys, counters) => applyToKeys(open(), Op.TALLY, keys, counters),
    readTallies: (counters, totals) => readTallies(open(), counters, totals),
    exportAdded: () => exportKeys(open(), true),
    restore: (keys) => applyToKeys(open(), Op.RESTORE, keys, new Uint8Array(keys.starts.length), keys.remainingMs),
    expectGrowth: () => requestHugePages(open()),
  };
}
