// What the command's extra threads run. Each says when it is ready, then answers tasks in the order it gets them.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { buffersOf } from '../shared/messages/pool.js';
import { runTask } from '../shared/records/finish.js';
import { type ReplayTask, replay } from '../shared/records/replay.js';
import { threadScanner } from '../shared/records/scanner.js';
import type { Task } from '../shared/records/types.js';
import { DedupStore, rawStoreOf } from '../shared/store/store.js';
import type { SharedStore } from '../shared/types.js';

const port = parentPort as MessagePort;
let raw = rawStoreOf(DedupStore.attach(workerData));
threadScanner();

// An error ends the thread, and with it the run.
port.on('message', (message: Task | ReplayTask | { shared: SharedStore }) => {
  if ('shared' in message) {
    raw = rawStoreOf(DedupStore.attach(message.shared));
  } else if ('held' in message) {
    const decided = replay(raw, message);
    port.postMessage(decided, buffersOf(decided.kept));
  } else {
    const prepared = runTask(raw, message);
    port.postMessage(prepared, buffersOf(prepared?.chunk, prepared?.batch?.bytes));
  }
});
port.postMessage(undefined);
