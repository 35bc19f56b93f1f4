// Adds new keys in batches, saves them, and loads them into another store.
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DedupStore } from 'dedupstore';
import type { Sample } from '../harness/results.js';
import { batchCountOf, check, countOnes, MIB, newKeySource, time, timeBatches } from './support.js';

export async function run({ keyCount }: { keyCount: number }, scratch: string): Promise<Sample> {
  const path = join(scratch, 'snapshot');
  const source = newKeySource(keyCount);
  const store = new DedupStore();
  const { nsPerKey } = await timeBatches(source, (batch) => store.addMany(batch));
  const saveMs = await time(() => store.save(path), 1, { async: true });
  let loaded!: DedupStore;
  const load = async () => {
    loaded = await DedupStore.load(path);
  };
  const loadMs = await time(load, 1, { async: true });
  const fileMiB = statSync(path).size / MIB;
  rmSync(path);
  for (let i = 0; i < batchCountOf(source); i++) check(countOnes(loaded.addMany(source.batch(i))) === 0, 'a lost key');
  check(loaded.size === keyCount, 'the number of keys');
  return { addMs: (nsPerKey * keyCount) / 1e6, saveMs, loadMs, fileMiB };
}
