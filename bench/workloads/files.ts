// Turns recipes, or the user's file, into workloads on disk.
import { closeSync, existsSync, fsyncSync, openSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { runProcess } from '../harness/process.js';
import { type Check, chunksOf, FINGERPRINTS, NEWLINE } from './fingerprints.js';
import { RECIPES, type Recipe, type RecipeName } from './recipes.js';

const BUFFER_BYTES = 1 << 20;
const MAX_LINE_BYTES = 1024;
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
  /** Targets and the chart use only the headline workloads. */
  headline: boolean;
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
    if (file) return [{ name: 'file', title: basename(file), headline: true }];
    const names = ['unique', 'short', 'urls', 'hot'] as const;
    return names.map((name) => ({ name, title: RECIPES[name].title, headline: name !== 'hot' }));
  }

  scaled(count: number): number {
    return Math.ceil(count * this.#options.scale);
  }

  /** `share` takes only the first part of the recipe's lines. */
  async get(name: WorkloadName, share = 1): Promise<Workload> {
    if (name === 'file') {
      const { file } = this.#options;
      if (!file) throw new Error('no --file was given');
      this.#userFile ??= describeUserFile(file, join(this.#directory, 'user-file'));
      return this.#userFile;
    }
    const recipe: Recipe = RECIPES[name];
    const lines = recipe.fixedSize ? recipe.lines : this.scaled(recipe.lines * share);
    const stem = join(this.#directory, `${name}-${lines}`);
    if (!existsSync(`${stem}.json`)) {
      const idCount = recipe.fixedSize ? recipe.idCount : this.scaled(recipe.idCount);
      writeFileSync(`${stem}.json`, JSON.stringify(generate({ ...recipe, lines, idCount }, stem)));
    }
    return JSON.parse(readFileSync(`${stem}.json`, 'utf8'));
  }

  /** The workload, with its keys also as the files `<stem>.data` and `<stem>.offsets`, which `addMany` takes. */
  async packed(name: WorkloadName): Promise<Workload> {
    const workload = await this.get(name);
    if (!existsSync(`${workload.stem}.offsets`)) pack(workload);
    return workload;
  }
}

class Writer {
  readonly bytes = Buffer.allocUnsafe(BUFFER_BYTES + MAX_LINE_BYTES);
  readonly fd: number;
  at: number;

  constructor(path: string, header = '') {
    this.fd = openSync(path, 'w');
    this.at = this.bytes.write(header);
  }

  writeLine(recipe: Recipe, id: number, line: number): void {
    this.at = recipe.write(this.bytes, this.at, id, line);
    this.bytes[this.at++] = NEWLINE;
    if (this.at >= BUFFER_BYTES) this.flush();
  }

  flush(): void {
    writeFileSync(this.fd, this.bytes.subarray(0, this.at));
    this.at = 0;
  }

  /** Waits for the disk, which would otherwise be busy with this file while contenders are timed. */
  close(): void {
    this.flush();
    fsyncSync(this.fd);
    closeSync(this.fd);
  }
}

function generate(recipe: Recipe, stem: string): Workload {
  const path = `${stem}.${recipe.extension ?? 'txt'}`;
  const [input, firsts] = [path, `${stem}.expected`].map((file) => new Writer(file, recipe.header));
  const seen = new Uint8Array(recipe.idCount);
  let distinct = 0;
  for (let line = 0; line < recipe.lines; line++) {
    const id = recipe.draw(line, recipe.idCount);
    input.writeLine(recipe, id, line);
    if (seen[id]) continue;
    seen[id] = 1;
    distinct++;
    firsts.writeLine(recipe, id, line);
  }
  input.close();
  firsts.close();
  return { path, stem, lines: recipe.lines, distinct, expected: takeFingerprints(stem, recipe.checks ?? LINE_CHECKS) };
}

/** For the user's file, awk says what is right. */
async function describeUserFile(path: string, stem: string): Promise<Workload> {
  rmSync(`${stem}.offsets`, { force: true });
  await runProcess([...AWK, path], `${stem}.expected`);
  const [lines, distinct] = [path, `${stem}.expected`].map(countLines);
  return { path, stem, lines, distinct, expected: takeFingerprints(stem, LINE_CHECKS) };
}

function takeFingerprints(stem: string, checks: Check[]): Workload['expected'] {
  const fingerprints = checks.map((check) => [check, FINGERPRINTS[check](`${stem}.expected`)]);
  rmSync(`${stem}.expected`);
  return Object.fromEntries(fingerprints);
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
  const data = new Writer(`${stem}.data`);
  let line = 0;
  let packedBytes = 0;
  for (const chunk of chunksOf(path)) {
    const { bytes } = data;
    let at = 0;
    for (let i = 0; i < chunk.length; i++) {
      if (chunk[i] === NEWLINE) offsets[++line] = packedBytes + at;
      else bytes[at++] = chunk[i];
    }
    packedBytes += at;
    data.at = at;
    data.flush();
  }
  data.close();
  offsets[lines] = packedBytes;
  writeFileSync(`${stem}.offsets`, offsets);
}
