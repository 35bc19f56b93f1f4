// The workers' half of library.mjs. No later release may edit this file.
import { isMainThread, parentPort, workerData } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';

export const hash = (bytes) => bytes.length;
export default (keys, store) => store.addMany(keys);
export const measure = (buffer) => buffer.byteLength;
export const wait = () => new Promise((done) => setTimeout(done, 60_000));
export const die = () => process.exit(1);

if (!isMainThread && workerData?.store) {
  parentPort.postMessage(DedupStore.attach(workerData.store, { hash }).text(workerData.handle));
}
