// Skips a step of the build whose inputs are as they were. What is kept lies in build/cache, which may be deleted.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';

/** Every step depends on these: the compilers' versions, and their flags. */
const COMMON_INPUTS = [
  'package-lock.json',
  'tsconfig.json',
  'scripts/declarations.ts',
  'scripts/entries.ts',
  'scripts/wasm.ts',
];

export interface Outcome<T> {
  /** Survives JSON. */
  result: T;
  /** The files that the step read. */
  inputs: string[];
}

function digestOf(files: string[]): string {
  const contents = [...COMMON_INPUTS, ...files].map((file) => existsSync(file) && readFileSync(file, 'latin1'));
  return createHash('sha256').update(JSON.stringify(contents)).digest('hex');
}

export async function cached<T>(name: string, step: () => Promise<Outcome<T>>): Promise<T> {
  const path = `build/cache/${name}.json`;
  const last = existsSync(path) && JSON.parse(readFileSync(path, 'utf8'));
  if (last && last.digest === digestOf(last.inputs)) return last.result;
  const startedAtMs = Date.now();
  const { result, inputs } = await step();
  const digest = digestOf(inputs);
  // A file that was saved during the step may not be the one that the step read.
  if (inputs.every((file) => statSync(file).mtimeMs < startedAtMs)) {
    mkdirSync('build/cache', { recursive: true });
    writeFileSync(`${path}.part`, JSON.stringify({ digest, inputs, result }));
    renameSync(`${path}.part`, path);
  }
  return result;
}
