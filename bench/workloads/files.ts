// Turns recipes, or the user's file, into workloads on disk.
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { runProcess } from '../harness/process.js';
import { type Check, chunksOf, FINGERPRINTS, NEWLINE } from './fingerprints.js';
import { generate, type Mode, tally } from './generate.js';
import { RECIPES, type Recipe, type RecipeName } from './recipes.js';

const LINE_CHECKS: Check[] = ['ordered', 'unordered'];
export const AWK = ['awk', '!seen[$0]++'];

export interface Workload {
  path: string;
  /** The path, less its extension, of each file that is made from this one. */
  stem: string;
  lines: number;
  distinct: number;
  /** The fingerprints of the right output. */
  expected: Partial<Record<Check, string>>;
}

export type WorkloadName = RecipeName | 'file';

export interface ListedWorkload {
  name: WorkloadName;
  title: string;
}

interface Variant {
  /** Takes only the first part of the recipe's lines. */
  share?: number;
  /** What the right output is for. The default is `first`. */
  mode?: Mode;
}

interface WorkloadOptions {
  scale: number;
  file?: string;
}

export class Workloads {
  readonly #directory: string;
  readonly #options: WorkloadOptions;
  #userFile?: Promise<Workload>;

  constructor(directory: string, options: WorkloadOptions) {
    if (options.file && statSync(options.file).size === 0) throw new Error(`${options.file} is empty`);
    this.#directory = directory;
    this.#options = options;
  }

  /** The main workloads of lines. */
  list(): ListedWorkload[] {
    const { file } = this.#options;
    if (file) return [{ name: 'file', title: basename(file) }];
    const names = ['unique', 'short', 'urls'] as const;
    return names.map((name) => ({ name, title: RECIPES[name].title }));
  }

  scaled(count: number): number {
    return Math.ceil(count * this.#options.scale);
  }

  async get(name: WorkloadName, { share = 1, mode = 'first' }: Variant = {}): Promise<Workload> {
    if (name === 'file') {
      const { file } = this.#options;
      if (!file) throw new Error('no --file was given');
      this.#userFile ??= describeUserFile(file, join(this.#directory, 'user-file'));
      return this.#userFile;
    }
    const recipe: Recipe = RECIPES[name];
    const lines = recipe.fixedSize ? recipe.lines : this.scaled(recipe.lines * share);
    const stem = join(this.#directory, `${name}-${lines}`);
    const described = `${stem}.${mode}.json`;
    if (!existsSync(described)) {
      const idCount = recipe.fixedSize ? recipe.idCount : this.scaled(recipe.idCount);
      writeFileSync(described, JSON.stringify(fromRecipe({ ...recipe, lines, idCount }, stem, mode)));
    }
    const workload: Workload = JSON.parse(readFileSync(described, 'utf8'));
    // No contender is to be the one that brings the file into the page cache.
    for (const _ of chunksOf(workload.path));
    return workload;
  }

  /** The workload, with its keys also as the files `<stem>.data` and `<stem>.offsets`, which `addMany` takes. */
  async packed(name: WorkloadName, variant?: Variant): Promise<Workload> {
    const workload = await this.get(name, variant);
    if (!existsSync(`${workload.stem}.offsets`)) pack(workload);
    return workload;
  }

  /** Distinct keys of any bytes, in the packed form alone. */
  ofKeys(name: string, keys: Buffer[]): Workload {
    const stem = join(this.#directory, name);
    const offsets = new Uint32Array(keys.length + 1);
    for (const [i, key] of keys.entries()) offsets[i + 1] = offsets[i] + key.length;
    writeSettled(`${stem}.data`, [Buffer.concat(keys)]);
    writeFileSync(`${stem}.offsets`, offsets);
    return { path: `${stem}.data`, stem, lines: keys.length, distinct: keys.length, expected: {} };
  }
}

/** Waits for the disk, which would otherwise be busy with this file while contenders are timed. */
export function writeSettled(path: string, chunks: Iterable<Buffer>): void {
  const fd = openSync(`${path}.part`, 'w');
  for (const chunk of chunks) writeFileSync(fd, chunk);
  fsyncSync(fd);
  closeSync(fd);
  renameSync(`${path}.part`, path);
}

function fromRecipe(recipe: Recipe, stem: string, mode: Mode): Workload {
  const path = `${stem}.${recipe.extension ?? 'txt'}`;
  const totals = tally(recipe);
  if (!existsSync(path)) writeSettled(path, generate(recipe, totals, 'input'));
  let distinct = 0;
  for (let id = 0; id < totals.length; id++) distinct += Math.sign(totals[id]);
  const expected = fingerprintsOf(() => generate(recipe, totals, mode), recipe.checks);
  return { path, stem, lines: recipe.lines, distinct, expected };
}

/** For the user's file, awk says what is right. */
async function describeUserFile(path: string, stem: string): Promise<Workload> {
  rmSync(`${stem}.offsets`, { force: true });
  await runProcess([...AWK, path], `${stem}.expected`);
  const [lines, distinct] = [path, `${stem}.expected`].map(countLines);
  const expected = fingerprintsOf(() => chunksOf(`${stem}.expected`));
  rmSync(`${stem}.expected`);
  return { path, stem, lines, distinct, expected };
}

export function fingerprintsOf(output: () => Iterable<Buffer>, checks = LINE_CHECKS): Workload['expected'] {
  return Object.fromEntries(checks.map((check) => [check, FINGERPRINTS[check](output())]));
}

function countLines(path: string): number {
  let count = 0;
  let lastByte = NEWLINE;
  for (const chunk of chunksOf(path)) {
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) count++;
    lastByte = chunk[chunk.length - 1];
  }
  return lastByte === NEWLINE ? count : count + 1;
}

function pack({ path, stem, lines }: Workload): void {
  const offsets = new Uint32Array(lines + 1);
  let line = 0;
  let packedBytes = 0;
  const dropNewlines = (chunk: Buffer): Buffer => {
    let at = 0;
    for (let i = 0; i < chunk.length; i++) {
      if (chunk[i] === NEWLINE) offsets[++line] = packedBytes + at;
      else chunk[at++] = chunk[i];
    }
    packedBytes += at;
    return chunk.subarray(0, at);
  };
  function* packedChunks(): Generator<Buffer> {
    for (const chunk of chunksOf(path)) yield dropNewlines(chunk);
  }
  writeSettled(`${stem}.data`, packedChunks());
  offsets[lines] = packedBytes;
  writeFileSync(`${stem}.offsets`, offsets);
}
