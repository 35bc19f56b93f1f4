// Refuses a run in which one file has two parts to play, before it can cost any data.
import { fstatSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { descriptorNamedBy, followLinks } from '../files/links.js';
import { ifPossible } from '../files/system-errors.js';
import { versionOf } from '../files/version.js';
import { UsageError } from './failure.js';
import type { InputFile } from './inputs.js';
import type { Settings } from './settings.js';

/** The file systems of macOS and Windows ignore case, unless they were made otherwise. */
const foldName = (name: string): string =>
  process.platform === 'darwin' || process.platform === 'win32' ? name.normalize().toLowerCase() : name;

function identifyNew(path: string): string {
  const target = followLinks(path);
  const { dev, ino } = statSync(dirname(target), { bigint: true });
  return `${dev}:${ino}/${foldName(basename(target))}`;
}

const namesDescriptor = (path: string): number | undefined => ifPossible(() => descriptorNamedBy(path));

/** Equal for two names of one file, whether or not it exists yet, and with `countsPipes` for two names of one pipe. */
function identify(path: string, standardFd: number, countsPipes = false): string | undefined {
  const stats = ifPossible(() =>
    path === '-' ? fstatSync(standardFd, { bigint: true }) : statSync(path, { bigint: true }),
  );
  if (!stats) return ifPossible(() => identifyNew(path)) ?? resolve(path);
  // Standard error is another output than standard output, even where `2>&1` has joined them.
  const isPipe = countsPipes && (stats.isFIFO() || stats.isSocket()) && (path === '-' || namesDescriptor(path) !== 2);
  return stats.isFile() || (isPipe && stats.ino !== 0n) ? `${stats.dev}:${stats.ino}` : undefined;
}

export function refuseOverlaps(settings: Settings, inputs: readonly InputFile[]): void {
  const { files, excludes, output = '-', duplicates, state } = settings;
  if (duplicates === '-' && output === '-') throw new UsageError('--duplicates - needs --output');
  if (excludes.includes('-') && files.includes('-')) throw new UsageError('--exclude - needs a file to read as input');
  const written = new Map<string, string>();
  const named = {
    [output === '-' ? 'standard output' : '--output']: output,
    '--duplicates': duplicates,
    '--state': state === '-' ? './-' : state,
  };
  for (const [name, path] of Object.entries(named)) {
    const id = path && identify(path, 1, true);
    if (!id) continue;
    if (written.has(id)) throw new UsageError(`${written.get(id)} and ${name} are the same file`);
    written.set(id, name);
    if (!inputs.some((input) => input.id === id)) continue;
    if (name !== '--output') throw new UsageError(`${name} is also an input. Only --output can replace one.`);
    if (namesDescriptor(path) !== undefined) throw new UsageError(`${path} is also an input, and cannot be replaced`);
  }
}

export function replacesInput({ output = '-' }: Settings, inputs: readonly InputFile[]): boolean {
  const id = output === '-' ? undefined : identify(output, 1);
  return id !== undefined && inputs.some((input) => input.id === id);
}

/** Returns a check that throws if `--output` has changed since. Were it an input, what was added would be lost. */
export function watchOutput({ output = '-' }: Settings): () => void {
  const version = ifPossible(() => versionOf(output));
  return () => {
    if (versionOf(output) !== version) throw new Error(`${output} changed during the run, and was not replaced`);
  };
}
