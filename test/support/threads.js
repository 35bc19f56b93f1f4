// Runs an export of a module in real threads, each attached to a store, as `task(store, input)`.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';

/** With `hash`, the thread attaches with the module's export of that name. */
export function startTask(store, module, name, input, { hash, gate } = {}) {
  const task = { shared: store.share(), module: String(module), name, input, hash, gate };
  return new Worker(new URL(import.meta.url), { workerData: { task } });
}

export async function resultOf(worker) {
  const [[result]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
  return result;
}

/** One thread for each input. All of them start their work at the same moment. */
export function race(store, module, name, inputs, options) {
  const gate = new Int32Array(new SharedArrayBuffer(4)).fill(inputs.length);
  return Promise.all(inputs.map((input) => resultOf(startTask(store, module, name, input, { ...options, gate }))));
}

function passGate(gate) {
  if (Atomics.sub(gate, 0, 1) === 1) Atomics.notify(gate, 0);
  for (let left = Atomics.load(gate, 0); left > 0; left = Atomics.load(gate, 0)) Atomics.wait(gate, 0, left);
}

async function serve({ shared, module, name, input, hash, gate }) {
  const tasks = await import(module);
  const store = DedupStore.attach(shared, { hash: tasks[hash] });
  if (gate) passGate(gate);
  parentPort.postMessage(await tasks[name](store, input));
}

if (!isMainThread && workerData?.task) serve(workerData.task);
