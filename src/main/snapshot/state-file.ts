// The command's `--state`: a snapshot that one run at a time loads, adds to and replaces.
//
// The lock keeps other runs out. A writer that ignores it, such as a copy or `DedupStore#save`, is noticed just before
// the rename, and its file is left alone.
import { DedupError } from '../../shared/errors.js';
import { createStore, type DedupStore } from '../../shared/store/store.js';
import type { StoreOptions } from '../../shared/types.js';
import { Lock } from '../files/lock.js';
import { checkReplaceable } from '../files/replaceable.js';
import type { Replacement } from '../files/replacement.js';
import { versionOf } from '../files/version.js';
import type { Keying } from './header.js';
import { loadSnapshot } from './load.js';
import { resolveTarget } from './paths.js';
import { keyings, sealSnapshot } from './save.js';

/** Call `open`, then `seal` and `publish` as often as wanted, and `close` whatever happens. */
export class StateFile {
  readonly path: string;
  readonly #target: string;
  readonly #lock: Lock;
  #version: string | undefined;
  #sealed: Replacement | undefined;

  constructor(path: string) {
    this.path = path;
    this.#target = resolveTarget(path);
    checkReplaceable(this.#target, path);
    this.#lock = new Lock(this.#target);
  }

  /** A file that does not exist yet gives an empty store. One that records a keying keeps it. */
  async open(options: StoreOptions, keying: Keying): Promise<DedupStore> {
    await this.#lock.acquire();
    this.#version = versionOf(this.#target);
    const store = this.#version ? await loadSnapshot(this.path, options) : createStore(options);
    if (!keyings.has(store)) keyings.set(store, keying);
    return store;
  }

  /** Does all that can fail for lack of space. */
  async seal(store: DedupStore): Promise<void> {
    this.check();
    this.#sealed = await sealSnapshot(store, this.#target, this.#lock.scratch);
  }

  /** Throws if the file is no longer this run's to replace. */
  check(): void {
    const fail = (cause: string): never => {
      const message = `${this.path} was ${cause} during this run, whose keys were therefore not saved`;
      throw new DedupError('ERR_DEDUP_STATE_CHANGED', message);
    };
    const version = versionOf(this.#target);
    if (version !== this.#version && version !== undefined) fail('changed by another program');
    if (!this.#lock.isHeld) fail('unlocked by another program');
  }

  async publish(): Promise<void> {
    this.check();
    await (this.#sealed as Replacement).publish();
    this.#version = versionOf(this.#target);
  }

  /** Drops what was not published. It may come at any time, also from a signal handler. The store stays open. */
  close(): void {
    try {
      this.#sealed?.discard();
    } finally {
      this.#lock.release();
    }
  }
}
