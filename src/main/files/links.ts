// Finds what a path leads to. Paths are never tidied as text: `link/..` is not `.`, and only the system knows what it is.
import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, sep } from 'node:path';

const MAX_LINKS = 40;
/** The real paths of the directories that list a process's descriptors: on Linux, and on macOS and the BSDs. */
const DESCRIPTOR_DIRECTORY = /^\/proc\/\d+(\/task\/\d+)?\/fd$|^\/dev\/fd$/;

export const isSameFile = (one: Stats, other: Stats): boolean => one.dev === other.dev && one.ino === other.ino;

/** Like `join`, but it leaves `..` as it is. */
export const within = (directory: string, name: string): string =>
  directory.endsWith(sep) ? directory + name : directory + sep + name;

/** A path into another container, such as `/proc/7/root/data`, has no real path here, and keeps its spelling. */
function realDirectory(path: string): string {
  const stats = statSync(path);
  try {
    const real = realpathSync.native(path);
    return isSameFile(stats, statSync(real)) ? real : path;
  } catch {
    return path;
  }
}

/** The path, and then each name that its links lead to. */
function chainOf(path: string): string[] {
  const chain: string[] = [];
  for (let name = path; ; ) {
    const directory = realDirectory(dirname(name));
    const step = within(directory, basename(name));
    if (chain.push(step) > MAX_LINKS || !lstatSync(step, { throwIfNoEntry: false })?.isSymbolicLink()) return chain;
    const target = readlinkSync(step);
    name = isAbsolute(target) ? target : within(directory, target);
  }
}

/** The file that a path stands for. A link stays a link, even one whose target does not exist yet. */
export function followLinks(path: string): string {
  return chainOf(path).at(-1) as string;
}

/** The number of the descriptor that a path names, by any route: 1 for `/dev/stdout`, and for a link to that. */
export function descriptorNamedBy(path: string): number | undefined {
  const name = chainOf(path).find((step) => DESCRIPTOR_DIRECTORY.test(dirname(step)));
  return name === undefined ? undefined : Number(basename(name));
}
