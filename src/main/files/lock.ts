// A lock between processes that a killed holder does not keep.
//
// A contender makes an entry that names it in the lock's directory, then lists the directory. It holds the lock if no
// other entry's process is alive: of two contenders, at least one sees the other. No name is used twice, so removing a
// dead process's entry can never remove a live one's, as it could with a single lock file.
//
// A holder writes its files in its entry. So one that was taken for dead has nothing left to rename.
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmdirSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupError } from '../../shared/errors.js';
import { within } from './links.js';
import { type Holder, holderNamed, newName, shareProcessIds, thisProcess } from './lock-holder.js';
import { isAlive, showLife } from './lock-liveness.js';
import { inherit } from './replacement.js';
import { ifPossible, tolerate } from './system-errors.js';

/** Contenders that start together may each see the other, so they step back for a random time and try again. */
const ATTEMPTS = 6;
const MAX_PAUSE_MS = 50;
const MAX_NAME_BYTES = 255;
const WRITABLE_BY_OTHERS = 0o022;

/** A name with no room for the suffix is cut. Two files that then share a lock merely take turns. */
function directoryFor(path: string): string {
  const name = [...basename(path)];
  while (Buffer.byteLength(`${name.join('')}.lock`) > MAX_NAME_BYTES) name.splice(name.length >> 1, 1);
  return within(dirname(path), `${name.join('')}.lock`);
}

/** Whoever may write beside the file can then use its lock, also one that another user's run left behind. */
function makeLikeParent(path: string): void {
  mkdirSync(path);
  ifPossible(() => {
    const parent = statSync(dirname(path));
    if (!process.geteuid || (parent.uid === process.geteuid() && !(parent.mode & WRITABLE_BY_OTHERS))) return;
    const fd = openSync(path, constants.O_DIRECTORY | constants.O_NOFOLLOW);
    ifPossible(() => inherit(fd, path, parent));
    closeSync(fd);
  });
}

export class Lock {
  readonly #path: string;
  readonly #directory: string;
  readonly #self = thisProcess();
  #entry: { readonly path: string; endSigns(): void } | undefined;

  constructor(path: string) {
    this.#path = path;
    this.#directory = directoryFor(path);
  }

  /** A directory for the holder's temporary files. It goes with the lock, also when the holder was killed. */
  get scratch(): string | undefined {
    return this.#entry?.path;
  }

  /** False once another process has taken this one for dead. */
  get isHeld(): boolean {
    return this.#entry !== undefined && existsSync(this.#entry.path);
  }

  async acquire(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const holder = await this.#findLiveHolder(this.#enter());
      if (!holder && this.isHeld) return;
      this.release();
      if (holder && attempt >= ATTEMPTS) throw this.#lockedError(holder);
      await sleep(Math.random() * MAX_PAUSE_MS);
    }
  }

  /** It may come at any time, also from a signal handler. */
  release(): void {
    const entry = this.#entry;
    if (!entry) return;
    this.#entry = undefined;
    try {
      rmSync(entry.path, { recursive: true, force: true });
    } finally {
      entry.endSigns();
    }
    // Others may have entered.
    ifPossible(() => rmdirSync(this.#directory));
  }

  #enter(): string {
    const name = newName(this.#self);
    const path = within(this.#directory, name);
    // Another process's release may remove the directory between the two steps.
    do tolerate(['EEXIST'], () => makeLikeParent(this.#directory));
    while (!tolerate(['ENOENT'], () => makeLikeParent(path)));
    this.#entry = { path, endSigns: showLife(path) };
    return name;
  }

  async #findLiveHolder(ownName: string): Promise<Holder | undefined> {
    for (const name of readdirSync(this.#directory)) {
      const holder = holderNamed(name);
      if (!holder || name === ownName) continue;
      const entry = within(this.#directory, name);
      if (await isAlive(entry, holder, this.#self)) return holder;
      tolerate(['EACCES', 'EPERM', 'ENOTEMPTY'], () => rmSync(entry, { recursive: true, force: true }));
    }
    return undefined;
  }

  #lockedError(holder: Holder): DedupError {
    let where = '';
    if (holder.host !== this.#self.host) where = ` on ${holder.host}`;
    if (holder.boot === undefined) where &&= `${where}; if that run has ended, remove ${this.#directory}`;
    else if (!shareProcessIds(holder, this.#self)) where ||= ' of another container';
    return new DedupError('ERR_DEDUP_STATE_LOCKED', `${this.#path} is in use by process ${holder.pid}${where}`);
  }
}
