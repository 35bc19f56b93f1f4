// Replaces a file so that it holds at every moment its old content or all of the new, for outputs and snapshots alike.
// The new content is written under a temporary name, and renamed over the file that the path's links lead to.
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { hasCode } from './system-errors.js';

const MAX_LINKS = 40;
/** What systems answer that cannot open or flush a directory: Windows, and some network file systems. */
const CANNOT_SYNC_DIRECTORY = ['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM'];

/** The file that a path stands for. A link stays a link, even one whose target does not exist yet. */
export function followLinks(path: string): string {
  const inRealDirectory = (name: string): string => join(realpathSync(dirname(name)), basename(name));
  let target = inRealDirectory(path);
  for (let links = 0; links < MAX_LINKS && lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink(); links++) {
    target = inRealDirectory(resolve(dirname(target), readlinkSync(target)));
  }
  return target;
}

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

function inherit(fd: number, old: Stats): void {
  try {
    fchownSync(fd, old.uid, old.gid);
  } catch {
    // Only root may give a file away.
  }
  fchmodSync(fd, old.mode);
}

/** Write to `fd`, then `seal`, then `publish`. `discard` may come at any time, also from a signal handler. */
export class Replacement {
  readonly fd: number;
  readonly #target: string;
  readonly #temporary: string;
  readonly #replaces: boolean;
  #isOpen = true;
  #isDurable = false;

  /** `directory` takes the temporary file, and is on the target's file system. */
  constructor(path: string, directory?: string) {
    this.#target = followLinks(path);
    const old = statSync(this.#target, { throwIfNoEntry: false });
    // Hidden, so that programs that watch the directory leave it alone.
    const name = `.${basename(this.#target).slice(0, 50)}.${Math.random().toString(36).slice(2, 10)}.tmp`;
    this.#temporary = join(directory ?? dirname(this.#target), name);
    this.#replaces = old !== undefined;
    this.fd = openSync(this.#temporary, 'wx', old ? 0o600 : 0o666);
    try {
      if (old) inherit(this.fd, old);
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  /** Does all that can fail for lack of space. With `isDurable`, the new content will survive a power cut. */
  async seal(isDurable: boolean): Promise<void> {
    this.#isDurable = isDurable;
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
