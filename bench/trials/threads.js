// Threads share one store and take batches from one counter. Timed from when all are attached until all are done.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';
import { batchCountOf, check, countOnes, loadedSource, loadKeys, time } from './support.js';

export async function run({ workload, method, threads }) {
  const store = new DedupStore();
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const options = { workerData: { shared: store.share(), keys: loadKeys(workload), counter, method } };
  const workers = Array.from({ length: threads }, () => new Worker(new URL(import.meta.url), options));
  const replies = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  await replies();
  let counts;
  const work = async () => {
    for (const worker of workers) worker.postMessage('start');
    counts = await replies();
  };
  const ms = await time(work, 1, { async: true });
  const expected = method === 'addMany' ? workload.distinct : workload.lines;
  check(counts.reduce((a, b) => a + b) === expected && store.size === workload.distinct, 'the number of new keys');
  return { nsPerKey: (ms * 1e6) / workload.lines };
}

if (!isMainThread) {
  const { shared, keys, counter, method } = workerData;
  const store = DedupStore.attach(shared);
  const source = loadedSource(keys);
  parentPort.once('message', () => {
    let count = 0;
    for (let i = Atomics.add(counter, 0, 1); i < batchCountOf(source); i = Atomics.add(counter, 0, 1)) {
      const batch = source.batch(i);
      count += method === 'addMany' ? countOnes(store.addMany(batch)) : store.internMany(batch).length;
    }
    parentPort.postMessage(count);
  });
  parentPort.postMessage('attached');
}
