// The command's `--state`: a snapshot that one run at a time loads, adds to and replaces.
//
// The lock keeps other runs out. A writer that ignores it, such as a copy or `DedupStore#save`, is noticed just before
// the rename, and its file is left alone.
import { statSync } from 'node:fs';
import { DedupError } from '../../shared/errors.js';
import { createStore, type DedupStore } from '../../shared/store/store.js';
import type { StoreOptions } from '../../shared/types.js';
import { lockFile } from '../files/lock.js';
import { loadSnapshot } from './load.js';
import { resolveTarget } from './paths.js';
import { sealSnapshot } from './save.js';

export interface State {
  readonly store: DedupStore;
  save(): Promise<void>;
  /** Releases the lock before it returns, so a signal handler need not wait. The store stays open. */
  close(): Promise<void>;
}

/** A file that does not exist yet gives an empty store. */
export async function openState(path: string, options: StoreOptions & { tallied?: boolean } = {}): Promise<State> {
  const { tallied, ...storeOptions } = options;
  const target = resolveTarget(path);
  const lock = await lockFile(target);
  try {
    let known = identify(target);
    const store = known ? await loadSnapshot(path, storeOptions, tallied) : createStore(storeOptions, { tallied });
    const checkUnchanged = (): void => {
      const current = identify(target);
      if (current === known || current === undefined) return;
      const message = `${path} was changed by another program during this run, whose keys were therefore not saved`;
      throw new DedupError('ERR_DEDUP_STATE_CHANGED', message);
    };
    return {
      store,
      async save() {
        const replacement = await sealSnapshot(store, target, lock.scratch);
        checkUnchanged();
        await replacement.publish();
        known = identify(target);
      },
      close: async () => lock.release(),
    };
  } catch (error) {
    lock.release();
    throw error;
  }
}

function identify(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && `${stats.ino}:${stats.size}:${stats.mtimeMs}`;
}
