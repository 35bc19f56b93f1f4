// Replaces a file so that it holds at every moment its old content or all of the new, for outputs and snapshots alike.
// The new content is written under a temporary name, and renamed over the file that the path's links lead to.
import { closeSync, fchmodSync, fchownSync, fsync, openSync, renameSync, rmSync, type Stats, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { followLinks, within } from './links.js';
import { hasCode, tolerate } from './system-errors.js';

/** The system clears these bits of a mode when the file is written to. */
const SET_ID_BITS = 0o6000;
/** For an owner that is not ours to give, that has no number in this container, or that the file system cannot keep. */
const CANNOT_GIVE = ['EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOSYS', 'ERR_ACCESS_DENIED'];
/** What systems answer that cannot open or flush a directory: Windows, and some network file systems. */
const CANNOT_SYNC_DIRECTORY = ['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM'];

/** Flushes to disk, off the event loop. */
export function sync(fd: number): Promise<void> {
  return new Promise((done, fail) => fsync(fd, (error) => (error ? fail(error) : done())));
}

async function syncDirectory(path: string): Promise<void> {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    await sync(fd);
  } catch (error) {
    if (!hasCode(error, ...CANNOT_SYNC_DIRECTORY)) throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Gives `fd` the owner and mode of `model`, and returns that mode. Only root may give a file away, but others may keep its group. */
export function inherit(fd: number, model: Stats): number {
  const hasOwner = tolerate(CANNOT_GIVE, () => fchownSync(fd, model.uid, model.gid));
  if (!hasOwner) tolerate(CANNOT_GIVE, () => fchownSync(fd, -1, model.gid));
  const mode = hasOwner || model.isDirectory() ? model.mode : model.mode & ~SET_ID_BITS;
  fchmodSync(fd, mode);
  return mode;
}

/** Write to `fd`, then `seal`, then `publish`. `discard` may come at any time, also from a signal handler. */
export class Replacement {
  readonly fd: number;
  readonly #target: string;
  readonly #temporary: string;
  readonly #replaces: boolean;
  #mode = 0;
  #isOpen = true;
  #isDurable = false;

  /** `directory` takes the temporary file, and is on the target's file system. */
  constructor(path: string, directory?: string) {
    this.#target = followLinks(path);
    const old = statSync(this.#target, { throwIfNoEntry: false });
    // Hidden, so that programs that watch the directory leave it alone.
    const name = `.${basename(this.#target).slice(0, 50)}.${Math.random().toString(36).slice(2, 10)}.tmp`;
    this.#temporary = within(directory ?? dirname(this.#target), name);
    this.#replaces = old !== undefined;
    this.fd = openSync(this.#temporary, 'wx', old ? 0o600 : 0o666);
    try {
      if (old) this.#mode = inherit(this.fd, old);
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  /** Does all that can fail for lack of space. With `isDurable`, the new content will survive a power cut. */
  async seal(isDurable: boolean): Promise<void> {
    this.#isDurable = isDurable;
    if (this.#mode & SET_ID_BITS) fchmodSync(this.fd, this.#mode);
    // Without the sync, a power cut after the rename could leave neither the old content nor the new.
    if (isDurable || this.#replaces) await sync(this.fd);
    this.#close();
  }

  async publish(): Promise<void> {
    try {
      renameSync(this.#temporary, this.#target);
    } catch (error) {
      this.discard();
      throw error;
    }
    if (this.#isDurable) await syncDirectory(dirname(this.#target));
  }

  /** Leaves the target as it is. It does nothing after `publish`. */
  discard(): void {
    try {
      this.#close();
    } finally {
      rmSync(this.#temporary, { force: true });
    }
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    closeSync(this.fd);
  }
}
