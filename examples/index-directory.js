// Indexes each file under a directory by folder, name and extension, in three ways, and prints the memory of each.
// The checksum of what each index reads back shows that they agree.
//
//   node --expose-gc examples/index-directory.js node_modules
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { DedupStore } from 'dedupstore';

const root = process.argv[2] ?? '.';
if (!globalThis.gc) throw new Error('Run this with node --expose-gc, so that it can measure.');

function* partsUnder(directory) {
  for (const entry of readdirSync(directory, { withFileTypes: true })) {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) {
      yield* partsUnder(path);
    } else {
      const { dir, name, ext } = parse(path);
      yield* [dir, name, ext];
    }
  }
}

function usedBytes(store) {
  globalThis.gc();
  return process.memoryUsage().heapUsed + store.stats().heapBytes;
}

function measure(label, keep, read = (_, text) => text) {
  const store = new DedupStore();
  const before = usedBytes(store);
  const index = Array.from(partsUnder(root), (part) => keep(store, part));
  const kib = Math.round((usedBytes(store) - before) / 1024);
  const checksum = createHash('sha256');
  for (const part of index) checksum.update(`${read(store, part)}\0`);
  console.log(
    `${label.padEnd(14)}${index.length / 3} files${`${kib} KiB`.padStart(14)}  checksum ${checksum.digest('hex').slice(0, 16)}`,
  );
  store.close();
}

measure('plain strings', (_, part) => part);
measure('string()', (store, part) => store.string(part));
measure(
  'handles',
  (store, part) => store.intern(part),
  (store, handle) => store.text(handle),
);
