// Threads share one store and take batches from one counter. Timed from when all are attached until all are done.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';
import { batchCountOf, check, countOnes, loadedSource, loadKeys, time } from './support.js';

async function timeThreads(threads, workerData) {
  const workers = Array.from({ length: threads }, () => new Worker(new URL(import.meta.url), { workerData }));
  const replies = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  await replies();
  let counts;
  const work = async () => {
    for (const worker of workers) worker.postMessage('start');
    counts = await replies();
  };
  const ms = await time(work, 1, { async: true });
  return { ms, counts };
}

/** What the machine itself gives for more threads. */
export async function spin({ steps, threads }) {
  return { ms: (await timeThreads(threads, { steps: steps / threads })).ms };
}

export async function run({ workload, method, threads }) {
  const store = new DedupStore();
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const { ms, counts } = await timeThreads(threads, {
    shared: store.share(),
    keys: loadKeys(workload),
    counter,
    method,
  });
  const expected = method === 'addMany' ? workload.distinct : workload.lines;
  check(counts.reduce((a, b) => a + b) === expected && store.size === workload.distinct, 'the number of new keys');
  return { nsPerKey: (ms * 1e6) / workload.lines };
}

function spinner({ steps }) {
  return () => {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum = (sum * 3 + step) | 0;
    return sum;
  };
}

function feeder({ shared, keys, counter, method }) {
  const store = DedupStore.attach(shared);
  const source = loadedSource(keys);
  return () => {
    let count = 0;
    for (let i = Atomics.add(counter, 0, 1); i < batchCountOf(source); i = Atomics.add(counter, 0, 1)) {
      const batch = source.batch(i);
      count += method === 'addMany' ? countOnes(store.addMany(batch)) : store.internMany(batch).length;
    }
    return count;
  };
}

if (!isMainThread) {
  const work = (workerData.steps ? spinner : feeder)(workerData);
  parentPort.once('message', () => parentPort.postMessage(work()));
  parentPort.postMessage('ready');
}
