// Looks at every named file before the run starts, so that a mistake costs no work and no data.
import { accessSync, constants, fstatSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Format } from '../../shared/records/types.js';
import { attempt } from '../files/system-errors.js';
import { namedFormat } from '../input/format.js';
import { UsageError } from './failure.js';
import type { Settings } from './settings.js';

export interface InputFile {
  /** `-` is standard input. */
  readonly path: string;
  readonly name: string;
  readonly isExcluded: boolean;
  readonly format: Format | undefined;
  /** Absent for a pipe. */
  readonly sizeBytes: number | undefined;
}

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

function refuseOverlaps({ files, excludes, output = '-', duplicates, state }: Settings): void {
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

function inspect(path: string, name: string): number | undefined {
  const stats = attempt(`read ${name}`, () => (path === '-' ? fstatSync(0) : statSync(path)));
  if (stats.isDirectory()) throw new Error(`cannot read ${name}: it is a directory`);
  if (path !== '-') attempt(`read ${name}`, () => accessSync(path, constants.R_OK));
  return stats.isFile() ? stats.size : undefined;
}

/** The files to read, in order. One whose name gives no format has that of the inputs whose names do. */
export function listInputs(settings: Settings): InputFile[] {
  const { files, excludes, reading } = settings;
  const common = files.map((path) => namedFormat(path, reading)).find((format) => format !== undefined);
  const describe = (path: string, isExcluded: boolean): InputFile => {
    const name = path === '-' ? 'standard input' : path;
    // A list of lines to exclude stays one, whatever its name, if the inputs are lines.
    const isLines = isExcluded && !common && reading.keys.length === 0;
    const format = isLines ? 'lines' : (namedFormat(path, reading) ?? common);
    return { path, name, isExcluded, format, sizeBytes: inspect(path, name) };
  };
  const inputs = [...excludes.map((path) => describe(path, true)), ...files.map((path) => describe(path, false))];
  refuseOverlaps(settings);
  return inputs;
}
