// Replaces a file so that it holds at every moment its old content or all of the new, for outputs and snapshots alike.
// The new content is written under a temporary name, and renamed over the file that the path's links lead to.
import {
  chmodSync,
  chownSync,
  closeSync,
  fchmodSync,
  fchownSync,
  fsync,
  openSync,
  promises,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { followLinks, within } from './links.js';
import { hasCode, tolerate } from './system-errors.js';

/** The system clears these bits of a mode when the file is written to. */
export const SET_ID_BITS = 0o6000;
/** For an owner that is not ours to give, that has no number in this container, or that the file system cannot keep. */
const CANNOT_GIVE = ['EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOSYS'];
/** What systems answer that cannot open or flush a directory: Windows, and some network file systems. */
const CANNOT_SYNC_DIRECTORY = ['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM'];

/** Node's permission model refuses calls on bare descriptors, and allows most of them on a path that it has granted. */
const BY_PATH_ONLY = 'ERR_ACCESS_DENIED';

async function syncByPath(path: string): Promise<void> {
  const file = await promises.open(path, 'r');
  try {
    await file.sync();
  } catch (error) {
    // Node 26 refuses this too, and then nothing can flush.
    if (!hasCode(error, BY_PATH_ONLY)) throw error;
  } finally {
    await file.close();
  }
}

/** Flushes to disk, off the event loop. Without a `path`, it does nothing where Node allows it only with one. */
export async function sync(fd: number, path?: string): Promise<void> {
  try {
    await new Promise<void>((done, fail) => fsync(fd, (error) => (error ? fail(error) : done())));
  } catch (error) {
    if (!hasCode(error, BY_PATH_ONLY)) throw error;
    if (path !== undefined) await syncByPath(path);
  }
}

async function syncDirectory(path: string): Promise<void> {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    await sync(fd, path);
  } catch (error) {
    if (!hasCode(error, ...CANNOT_SYNC_DIRECTORY)) throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function setMode(fd: number, path: string, mode: number): void {
  if (!tolerate([BY_PATH_ONLY], () => fchmodSync(fd, mode))) chmodSync(path, mode);
}

function setOwner(fd: number, path: string, uid: number, gid: number): boolean {
  return tolerate(
    CANNOT_GIVE,
    () => tolerate([BY_PATH_ONLY], () => fchownSync(fd, uid, gid)) || chownSync(path, uid, gid),
  );
}

/** Gives an open file the owner and mode of `model`, and returns that mode. */
export function inherit(fd: number, path: string, model: Stats): number {
  const hasOwner = setOwner(fd, path, model.uid, model.gid);
  // Only root may give a file away, but others may keep its group.
  if (!hasOwner) setOwner(fd, path, -1, model.gid);
  const mode = hasOwner || model.isDirectory() ? model.mode : model.mode & ~SET_ID_BITS;
  setMode(fd, path, mode);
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
  /** It stays if it fails, because the system reports a failed write to only one flush. */
  #earlyFlush: Promise<void> | undefined;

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
      if (old) this.#mode = inherit(this.fd, this.#temporary, old);
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  /** Starts to flush what has been written, so that `seal` has less to wait for. */
  flushEarly(): void {
    if (this.#earlyFlush) return;
    this.#earlyFlush = sync(this.fd, this.#temporary).then(() => {
      this.#earlyFlush = undefined;
    });
    this.#earlyFlush.catch(() => {});
  }

  /** Does all that can fail for lack of space. With `isDurable`, the new content will survive a power cut. */
  async seal(isDurable: boolean): Promise<void> {
    this.#isDurable = isDurable;
    if (this.#mode & SET_ID_BITS) setMode(this.fd, this.#temporary, this.#mode);
    await this.#earlyFlush;
    // Without the sync, a power cut after the rename could leave neither the old content nor the new.
    if (isDurable || this.#replaces) await sync(this.fd, this.#temporary);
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
