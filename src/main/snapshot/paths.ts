// Finds the file that a snapshot's path stands for.
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { wrongType } from '../../shared/checks.js';
import { DedupError } from '../../shared/errors.js';
import { followLinks } from '../files/links.js';

export function toPath(path: string | URL): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path !== 'string' || path === '') throw wrongType('path', 'a file name or a file: URL', path);
  return path;
}

export function resolveTarget(path: string | URL): string {
  const name = toPath(path);
  if (statSync(name, { throwIfNoEntry: false })?.isFile() === false) {
    throw new DedupError('ERR_DEDUP_BAD_SNAPSHOT', `${name} is not a regular file, so it cannot hold a snapshot`);
  }
  return followLinks(name);
}
