// What the snapshot tests share.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DedupStore } from 'dedupstore';
import { onTestFinished } from 'vitest';

export function temporaryDirectory() {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'dedupstore-snapshot-')));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export const temporaryFile = () => join(temporaryDirectory(), 'seen.snap');

function closedAfterTest(store) {
  onTestFinished(() => store.close());
  return store;
}

export function storeWith(keys, options) {
  const store = closedAfterTest(new DedupStore(options));
  store.addMany(keys);
  return store;
}

export const load = async (path, options) => closedAfterTest(await DedupStore.load(path, options));

export const numbered = (count, prefix = 'key-') => Array.from({ length: count }, (_, i) => prefix + i);
