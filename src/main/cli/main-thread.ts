// Stands in for `node:worker_threads` in the command's bundle. Loading that takes 4 ms, and a small run starts no thread.
import type * as Threads from 'node:worker_threads';

export const isMainThread = true;
export const threadId = 0;

/** A store passes on who started a worker, to clean up when that thread dies. The main thread's death ends everything. */
export function getEnvironmentData(): undefined {}
export function setEnvironmentData(): void {}

/** V8's default takes up to 512 MiB of address space for each thread, and aborts if `ulimit -v` leaves less. */
const resourceLimits = { codeRangeSizeMb: 16 };

export function Worker(file: URL, options: Threads.WorkerOptions): Threads.Worker {
  // Without the prefix, which would lead back to this file.
  // biome-ignore lint/style/useNodejsImportProtocol: see above
  return new (require('worker_threads') as typeof Threads).Worker(file, { resourceLimits, ...options });
}
