// What trials share: keys in batches, and a tinybench task that times one batch per iteration.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { Bench, type FnOptions } from 'tinybench';
import type { Workload } from '../workloads/files.js';
import { writeKey12 } from '../workloads/recipes.js';

export const BATCH_KEYS = 8192;
export const MIB = 2 ** 20;

/** Keys as bytes, end to end, with n + 1 offsets. */
export interface PackedKeys {
  data: Uint8Array;
  offsets: Uint32Array;
}

/** Gives `keyCount` keys, `BATCH_KEYS` at a time. A batch may be overwritten by the next. */
export interface KeySource<Batch = PackedKeys> {
  keyCount: number;
  batch(index: number): Batch;
}

/** New values that keep coming, of which only the latest `heldKeys` are held. */
export interface ChurnInput {
  keyCount: number;
  heldKeys: number;
}

export function check(condition: boolean, what: string): void {
  if (!condition) throw new Error(`wrong output: ${what}`);
}

function readShared(path: string): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(statSync(path).size);
  const fd = openSync(path, 'r');
  for (let at = 0; at < buffer.byteLength; ) {
    at += readSync(fd, new Uint8Array(buffer, at, Math.min(buffer.byteLength - at, 256 * MIB)));
  }
  closeSync(fd);
  return buffer;
}

export function loadKeys({ stem }: Workload): PackedKeys {
  return { data: new Uint8Array(readShared(`${stem}.data`)), offsets: new Uint32Array(readShared(`${stem}.offsets`)) };
}

export function loadedSource({ data, offsets }: PackedKeys): KeySource {
  return {
    keyCount: offsets.length - 1,
    batch: (index) => ({ data, offsets: offsets.subarray(index * BATCH_KEYS, (index + 1) * BATCH_KEYS + 1) }),
  };
}

/** New keys, made as they are needed, so that the input takes no memory. Each has 12 bytes unless `sizeOf` says more. */
export function newKeySource(keyCount: number, sizeOf: (id: number) => number = () => 12, maxKeyBytes = 12): KeySource {
  const data = new Uint8Array(BATCH_KEYS * maxKeyBytes);
  const offsets = new Uint32Array(BATCH_KEYS + 1);
  const batch = (index: number): PackedKeys => {
    const first = index * BATCH_KEYS;
    const count = Math.min(BATCH_KEYS, keyCount - first);
    if (maxKeyBytes > 12) data.fill(0x2e);
    for (let i = 0; i < count; i++) {
      writeKey12(data, offsets[i], first + i);
      offsets[i + 1] = offsets[i] + sizeOf(first + i);
    }
    return { data, offsets: offsets.subarray(0, count + 1) };
  };
  return { keyCount, batch };
}

export const batchCountOf = (source: KeySource<unknown>): number => Math.ceil(source.keyCount / BATCH_KEYS);

const bufferOf = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

/** V8 copies a substring this short, which is its fastest way to make a string. A longer one would pin its parent. */
const MAX_COPIED_SUBSTRING = 12;

/** Hands a batch of bytes to a peer that takes strings. */
export function forEachString({ data, offsets }: PackedKeys, use: (key: string) => unknown): void {
  const bytes = bufferOf(data);
  const base = offsets[0];
  const text = bytes.latin1Slice(base, offsets.at(-1));
  for (let i = 1; i < offsets.length; i++) {
    const start = offsets[i - 1];
    const end = offsets[i];
    use(end - start <= MAX_COPIED_SUBSTRING ? text.substring(start - base, end - base) : bytes.latin1Slice(start, end));
  }
}

/** The same keys as arrays of flat strings that nothing has hashed yet, as a parser would hand them over. */
export function asStrings(source: KeySource): KeySource<string[]> {
  const batch = (index: number): string[] => {
    const { data, offsets } = source.batch(index);
    const bytes = bufferOf(data);
    const strings: string[] = [];
    for (let i = 1; i < offsets.length; i++) strings.push(bytes.latin1Slice(offsets[i - 1], offsets[i]));
    return strings;
  };
  return { keyCount: source.keyCount, batch };
}

/** Resolves to the time that `iterations` calls of `work` took, without that of the hooks in `taskOptions`. */
export async function time(work: () => unknown, iterations: number, taskOptions: FnOptions): Promise<number> {
  const bench = new Bench({ iterations, time: 0, warmup: false, throws: true }).add('trial', work, taskOptions);
  const [{ result }] = taskOptions.async ? await bench.run() : bench.runSync();
  if (result.state !== 'completed') throw new Error(`the trial ended as ${result.state}`);
  return result.totalTime;
}

/** Times `work(batch)` over the whole source. Making the batches is not timed. */
export async function timeBatches<Batch>(
  source: KeySource<Batch>,
  work: (batch: Batch) => unknown,
): Promise<{ nsPerKey: number }> {
  let next = 0;
  let batch: Batch;
  const beforeEach = () => {
    batch = source.batch(next++);
  };
  const ms = await time(() => work(batch), batchCountOf(source), { async: false, beforeEach });
  check(next === batchCountOf(source), 'not every batch ran once');
  return { nsPerKey: (ms * 1e6) / source.keyCount };
}

export function countOnes(flags: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < flags.length; i++) count += flags[i];
  return count;
}

export function settledRss(): number {
  if (!globalThis.gc) throw new Error('trials need node --expose-gc');
  globalThis.gc();
  return process.memoryUsage.rss();
}
