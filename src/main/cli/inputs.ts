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
    const isLines = isExcluded && !common && reading.keys.length === 0 && !reading.quote;
    const format = isLines ? 'lines' : (namedFormat(path, reading) ?? common);
    const open = path === '-' ? fromStandardInput : () => fromPath(path);
    const sizeBytes = inspect(path, name);
    return {
      open,
      name,
      isExcluded,
      format,
      sizeBytes,
      path: path === '-' || sizeBytes === undefined ? undefined : path,
    };
  };
  return [...excludes.map((path) => describe(path, true)), ...files.map((path) => describe(path, false))];
}
