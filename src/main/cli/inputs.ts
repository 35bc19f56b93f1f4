// Looks at every input before the run starts, so that a mistake costs no work.
import { accessSync, constants, fstatSync, statSync } from 'node:fs';
import { attempt } from '../files/system-errors.js';
import { namedFormat } from '../input/format.js';
import { fromPath, fromStandardInput } from '../input/source.js';
import type { InputSpec } from '../pipeline/pipeline.js';
import type { Settings } from './settings.js';

export interface InputFile extends InputSpec {
  /** For messages. */
  readonly name: string;
  /** The device and inode of a regular file. */
  readonly id: string | undefined;
}

const ALL_MAY_READ = 0o444n;

function inspect(path: string, name: string): Pick<InputFile, 'id' | 'sizeBytes' | 'path'> {
  const options = { bigint: true } as const;
  const stats = attempt(`read ${name}`, () => (path === '-' ? fstatSync(0, options) : statSync(path, options)));
  if (stats.isDirectory()) throw new Error(`cannot read ${name}: it is a directory`);
  // With many small files each call counts. One that is refused in spite of its mode fails at its turn.
  if (path !== '-' && (stats.mode & ALL_MAY_READ) !== ALL_MAY_READ) {
    attempt(`read ${name}`, () => accessSync(path, constants.R_OK));
  }
  if (!stats.isFile()) return { id: undefined };
  return { id: `${stats.dev}:${stats.ino}`, sizeBytes: Number(stats.size), path: path === '-' ? undefined : path };
}

/** The files to read, in order. One whose name gives no format has that of the inputs whose names do. */
export function listInputs(settings: Settings): InputFile[] {
  const { files, excludes, reading } = settings;
  const common = files.map((path) => namedFormat(path, reading)).find((format) => format !== undefined);
  const describe = (path: string, isExcluded: boolean): InputFile => {
    const name = path === '-' ? 'standard input' : path;
    // A list of lines to exclude stays one, whatever its name, if the inputs are lines.
    const isLines = isExcluded && !common && reading.keys.length === 0 && !reading.quote;
    const format = isLines ? 'lines' : (namedFormat(path, reading) ?? common);
    const open = path === '-' ? fromStandardInput : () => fromPath(path);
    return { open, name, isExcluded, format, ...inspect(path, name) };
  };
  return [...excludes.map((path) => describe(path, true)), ...files.map((path) => describe(path, false))];
}
