// Space coming back: steady churn with no call to `collect`, and RSS after a large release.
import { DedupStore, type Handle } from 'dedupstore';
import type { Sample } from '../harness/results.js';
import { scramble } from '../workloads/recipes.js';
import {
  BATCH_KEYS,
  batchCountOf,
  type ChurnInput,
  check,
  type KeySource,
  MIB,
  newKeySource,
  settledRss,
  timeBatches,
} from './support.js';

const MAX_VALUE_BYTES = 256;
const churnSource = (keyCount: number): KeySource =>
  newKeySource(keyCount, (id) => 16 + (scramble(id) % (MAX_VALUE_BYTES - 15)), MAX_VALUE_BYTES);

/** Each batch of new values is held until `heldKeys` more have come. */
export async function churn({ keyCount, heldKeys }: ChurnInput): Promise<Sample> {
  const store = new DedupStore();
  const source = churnSource(keyCount);
  const held: Uint32Array[] = [];
  let peakHeapBytes = 0;
  const batch = (index: number) => {
    peakHeapBytes = Math.max(peakHeapBytes, store.stats().heapBytes);
    return source.batch(index);
  };
  const metrics = await timeBatches({ keyCount, batch }, (keys) => {
    held.push(store.internMany(keys));
    if (held.length > Math.ceil(heldKeys / BATCH_KEYS)) store.releaseMany(held.shift() ?? []);
  });
  const handles = held.flatMap((each) => [...each]);
  const liveBytes = handles.reduce((sum, handle) => sum + store.byteLength(handle as Handle), 0);
  await store.collect();
  check(store.size === handles.length, 'the number of values held');
  return { ...metrics, liveMiB: liveBytes / MIB, heapMiB: peakHeapBytes / MIB };
}

export async function release({ bytes }: { bytes: number }): Promise<Sample> {
  const valueBytes = 500;
  const source = newKeySource(Math.ceil(bytes / valueBytes), () => valueBytes, valueBytes);
  source.batch(0);
  const rssBefore = settledRss();
  const store = new DedupStore();
  const held = Array.from({ length: batchCountOf(source) }, (_, i) => store.internMany(source.batch(i)));
  check(store.size === source.keyCount, 'the number of values held');
  const grownMiB = (settledRss() - rssBefore) / MIB;
  for (const handles of held.splice(0)) store.releaseMany(handles);
  await store.collect();
  const keptMiB = (settledRss() - rssBefore) / MIB;
  check(store.size === 0, 'values are left after the release');
  return { grownMiB, keptMiB };
}
