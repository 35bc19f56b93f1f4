// Finds the file that a snapshot's path stands for.
import type { Stats } from 'node:fs';
import { lstat, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DedupError } from '../../shared/errors.js';

export function toPath(path: string | URL): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path !== 'string' || path === '') throw new TypeError('path must be a file name or a file: URL');
  return path;
}

export async function statIfExists(
  path: string,
  read: (path: string) => Promise<Stats> = stat,
): Promise<Stats | undefined> {
  try {
    return await read(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** Follows symbolic links, also to a file that is yet to be made, so that a rename replaces the file and not a link. */
export async function resolveTarget(path: string | URL): Promise<string> {
  const name = toPath(path);
  if ((await statIfExists(name))?.isFile() === false) {
    throw new DedupError('ERR_DEDUP_BAD_SNAPSHOT', `${name} is not a regular file, so it cannot hold a snapshot`);
  }
  const directory = await realpath(dirname(name));
  const isLink = (await statIfExists(name, lstat))?.isSymbolicLink();
  return isLink ? resolveTarget(resolve(directory, await readlink(name))) : join(directory, basename(name));
}
