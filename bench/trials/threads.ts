// Threads share one store and take batches from one counter. Timed from when all are attached until all are done.
import { once } from 'node:events';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { DedupStore, type SharedStore } from 'dedupstore';
import type { Sample } from '../harness/results.js';
import type { Workload } from '../workloads/files.js';
import { batchCountOf, check, countOnes, loadedSource, loadKeys, type PackedKeys, time } from './support.js';

export type BatchMethod = 'addMany' | 'internMany';

interface SpinInput {
  threads: number;
  /** For all the threads together. */
  steps: number;
}

interface FeedInput {
  threads: number;
  workload: Workload;
  method: BatchMethod;
}

interface SpinJob {
  steps: number;
}

interface FeedJob {
  shared: SharedStore;
  keys: PackedKeys;
  /** The index of the next batch that no thread has taken. */
  counter: Int32Array;
  method: BatchMethod;
}

/** What each worker is started with. */
type Job = SpinJob | FeedJob;

async function timeThreads(threads: number, workerData: Job): Promise<{ ms: number; counts: number[] }> {
  const workers = Array.from({ length: threads }, () => new Worker(new URL(import.meta.url), { workerData }));
  const replies = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  await replies();
  let counts: number[] = [];
  const work = async () => {
    for (const worker of workers) worker.postMessage('start');
    counts = await replies();
  };
  const ms = await time(work, 1, { async: true });
  return { ms, counts };
}

/** What the machine itself gives for more threads. */
export async function spin({ steps, threads }: SpinInput): Promise<Sample> {
  return { ms: (await timeThreads(threads, { steps: steps / threads })).ms };
}

export async function run({ workload, method, threads }: FeedInput): Promise<Sample> {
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

function spinner({ steps }: SpinJob): () => number {
  return () => {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum = (sum * 3 + step) | 0;
    return sum;
  };
}

function feeder({ shared, keys, counter, method }: FeedJob): () => number {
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

if (parentPort) {
  const port = parentPort;
  const job: Job = workerData;
  const work = 'steps' in job ? spinner(job) : feeder(job);
  port.once('message', () => port.postMessage(work()));
  port.postMessage('ready');
}
