// Passes on what a pool's workers print.
//
// Node pipes a new worker into `process.stdout`, and merely opening that makes a pipe non-blocking for every process
// that shares it. Piscina has no option against this, so the streams are hidden while it loads and starts a worker.
import { Writable } from 'node:stream';
import type { Worker } from 'node:worker_threads';

const STREAMS = ['stdout', 'stderr'] as const;

export class WorkerOutput {
  readonly #used = new Set<NodeJS.WriteStream>();

  /** A worker that `action` starts must be given to `forward` before the event loop turns. */
  divert<T>(action: () => T): T {
    const originals = STREAMS.map((name) => Object.getOwnPropertyDescriptor(process, name) as PropertyDescriptor);
    for (const name of STREAMS) Reflect.defineProperty(process, name, { value: new Writable() });
    try {
      return action();
    } finally {
      for (const [index, name] of STREAMS.entries()) Reflect.defineProperty(process, name, originals[index]);
    }
  }

  forward(worker: Worker): void {
    for (const name of STREAMS) {
      const pass = (text: Buffer): void => {
        this.#used.add(process[name]);
        process[name].write(text);
      };
      worker[name].unpipe().on('data', pass).resume();
    }
  }

  /** Resolves once the system has all that was passed on, so that the process may exit. */
  async flush(): Promise<void> {
    // A worker's stream hands over its last text a tick after the worker has gone.
    await new Promise(process.nextTick);
    for (const stream of this.#used) {
      if (stream.writableLength > 0 && !stream.writableCorked) await new Promise((done) => stream.write('', done));
    }
  }
}
