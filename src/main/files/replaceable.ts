// Foresees that a file cannot be renamed over, so that a run is refused before it has any output to repeat.
import { closeSync, openSync, readFileSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { hasCode } from './system-errors.js';

const STICKY = 0o1000;
/** Linux's flag to open a name without any right to its content. */
const O_PATH = 0o10000000;
/** Linux's access mode that checks the rights to read and write, and grants neither. No watcher sees a write. */
const O_CHECK_ONLY = 3;

function mountOf(path: string): string | undefined {
  const fd = openSync(path, O_PATH);
  try {
    return /^mnt_id:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1];
  } catch {
    return undefined;
  } finally {
    closeSync(fd);
  }
}

function isProtected(path: string): boolean {
  try {
    closeSync(openSync(path, O_CHECK_ONLY));
    return false;
  } catch (error) {
    // A file that is merely read-only gives EACCES, and can be replaced.
    return hasCode(error, 'EPERM');
  }
}

function obstacleTo(target: string, file: Stats): string | undefined {
  const directory = statSync(dirname(target));
  const user = process.geteuid?.() ?? 0;
  if (directory.mode & STICKY && ![0, file.uid, directory.uid].includes(user)) {
    return 'it belongs to another user, in a directory with the sticky bit';
  }
  if (process.platform !== 'linux') return undefined;
  if (mountOf(target) !== mountOf(dirname(target))) return 'it is a mount point. Mount its directory instead.';
  return isProtected(target) ? 'it is immutable or append-only' : undefined;
}

/** `target` is what `followLinks` gave for `name`. */
export function checkReplaceable(target: string, name: string): void {
  const file = statSync(target, { throwIfNoEntry: false });
  const obstacle = file && obstacleTo(target, file);
  if (obstacle) throw new Error(`cannot replace ${name}: ${obstacle}`);
}
