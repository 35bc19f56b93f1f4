// Short summaries of an output, by which it is compared with the right one.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';

export const NEWLINE = 10;

export function* chunksOf(path: string): Generator<Buffer> {
  const fd = openSync(path, 'r');
  const room = Buffer.allocUnsafe(1 << 20);
  try {
    for (let size = readSync(fd, room); size > 0; size = readSync(fd, room)) yield room.subarray(0, size);
  } finally {
    closeSync(fd);
  }
}

/** Every byte, in order. */
function ordered(chunks: Iterable<Buffer>): string {
  const hash = createHash('sha1');
  for (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** The lines in any order: their count, and the sum of their hashes. */
function unordered(chunks: Iterable<Buffer>): string {
  const state = Int32Array.of(0, 0, 1);
  for (const chunk of chunks) hashLines(chunk, state);
  return `${state[0]}:${state[1]}`;
}

function hashLines(chunk: Buffer, state: Int32Array): void {
  let [count, sum, hash] = state;
  for (let i = 0; i < chunk.length; i++) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ chunk[i], 0x2c1b3c6d);
    if (chunk[i] !== NEWLINE) continue;
    count++;
    sum = (sum + hash) | 0;
    hash = 1;
  }
  state.set([count, sum, hash]);
}

/** The records' ids in any order, for a contender that keeps any one record of each id, in its own quoting. */
function ids(chunks: Iterable<Buffer>): string {
  const pieces = Array.from(chunks, (chunk) => chunk.toString('latin1'));
  const found = pieces.join('').match(/ev-\w+/g) ?? [];
  return unordered([Buffer.from(`${found.join('\n')}\n`)]);
}

export const FINGERPRINTS = { ordered, unordered, ids };

/** A way to compare an output with the right one. */
export type Check = keyof typeof FINGERPRINTS;
