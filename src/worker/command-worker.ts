// What the command's extra threads run. Each says when it is ready, then answers chunks in the order it gets them.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { buffersOf } from '../shared/messages/pool.js';
import { prepare } from '../shared/records/prepare.js';
import { threadScanner } from '../shared/records/scanner.js';
import type { PrepareTask } from '../shared/records/types.js';
import { DedupStore, rawStoreOf } from '../shared/store/store.js';

const port = parentPort as MessagePort;
const raw = rawStoreOf(DedupStore.attach(workerData));
threadScanner();

// An error ends the thread, and with it the run.
port.on('message', (task: PrepareTask) => {
  const prepared = prepare(raw, task);
  port.postMessage(prepared, buffersOf(prepared.chunk, prepared.batch?.bytes));
});
port.postMessage(undefined);
