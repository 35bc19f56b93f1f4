// Refuses a run in which one file has two parts to play, before it can cost any data.
import { fstatSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from './failure.js';
import type { Settings } from './settings.js';

/** Equal for two names of one regular file, whether or not it exists yet. */
function identify(path: string, standardFd: number): string | undefined {
  let stats: Stats;
  try {
    stats = path === '-' ? fstatSync(standardFd) : statSync(path);
  } catch {
    return resolve(path);
  }
  return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

export function refuseOverlaps({ files, excludes, output = '-', duplicates, state }: Settings): void {
  const inputs = new Set([...files, ...excludes].map((path) => identify(path, 0)));
  const written = new Map<string, string>();
  const named = {
    [output === '-' ? 'standard output' : '--output']: output,
    '--duplicates': duplicates,
    '--state': state,
  };
  for (const [name, path] of Object.entries(named)) {
    const id = path && identify(path, 1);
    if (!id) continue;
    if (written.has(id)) throw new UsageError(`${written.get(id)} and ${name} are the same file`);
    if (inputs.has(id) && name !== '--output') {
      throw new UsageError(`${name} is also an input. Only --output can replace one.`);
    }
    written.set(id, name);
  }
  if (duplicates === '-' && output === '-') throw new UsageError('--duplicates - needs --output');
  if (excludes.includes('-') && files.includes('-')) throw new UsageError('--exclude - needs a file to read as input');
}
