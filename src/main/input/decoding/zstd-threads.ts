// The threads that decode Zstandard on a Node that cannot. Inputs share them, because a thread is slow to start.
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { distFile } from '../../../shared/dist-file.js';
import { guard, SHIELD_WORDS } from '../../../shared/memory/shield.js';
import { buffersOf } from '../../../shared/messages/pool.js';
import type { ZstdAnswer, ZstdRequest } from '../../../shared/messages/zstd.js';
import { BufferPool } from '../buffer-pool.js';
import type { Give } from './read-ahead.js';
import type { Segment } from './zstd-frames.js';

/** As many as Node has for zlib. */
const MAX_THREADS = 4;
/** How long a thread with no input keeps its memory, in case another comes. */
const IDLE_MS = 1000;

const threads = new Set<DecodingThread>();
let lastInput = 0;

class DecodingThread {
  readonly inputs = new Set<number>();
  readonly #waiting: { resolve(answer: ZstdAnswer): void; reject(error: unknown): void }[] = [];
  readonly #shield = new Int32Array(new SharedArrayBuffer(4 * SHIELD_WORDS));
  // The program's flags are no business of its, and connected streams would make the process's own non-blocking.
  readonly #worker = new Worker(distFile('zstd-worker.js'), {
    workerData: this.#shield,
    execArgv: [],
    env: {},
    stdout: true,
    stderr: true,
    resourceLimits: { codeRangeSizeMb: 16 },
  });
  #failure: Error | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor() {
    this.#worker.on('message', (answer) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on('error', (error) => this.#stop(error));
    this.#worker.on('exit', () => this.#stop(new Error('its thread stopped')));
    guard(this.#worker, () => [this.#shield]);
    threads.add(this);
  }

  ask(request: ZstdRequest): Promise<ZstdAnswer> {
    if (this.#failure) return Promise.reject(this.#failure);
    clearTimeout(this.#idleTimer);
    this.inputs.add(request.input);
    this.#worker.ref();
    this.#worker.postMessage(request, buffersOf(request.bytes, request.spare));
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  release(input: number): void {
    this.#worker.postMessage({ input });
    this.inputs.delete(input);
    if (this.inputs.size === 0) this.#idleTimer = setTimeout(() => this.#stop(new Error('idle')), IDLE_MS).unref();
  }

  #stop(reason: Error): void {
    threads.delete(this);
    this.#failure ??= reason;
    this.#worker.terminate();
    for (const { reject } of this.#waiting.splice(0)) reject(reason);
  }
}

function leastBusyThread(): DecodingThread {
  const [best] = [...threads].sort((a, b) => a.inputs.size - b.inputs.size);
  const mayAdd = threads.size < Math.min(MAX_THREADS, availableParallelism());
  return !best || (best.inputs.size > 0 && mayAdd) ? new DecodingThread() : best;
}

export class ThreadDecoder {
  /** libzstd's default, which the package has no way to raise. */
  readonly maxWindowBytes = 1 << 27;
  readonly #input = ++lastInput;
  readonly #give: Give;
  readonly #spares = new BufferPool(Number.POSITIVE_INFINITY);
  #thread: DecodingThread | undefined;

  constructor(give: Give) {
    this.#give = give;
  }

  async write({ bytes, maxBytes }: Segment): Promise<void> {
    this.#thread ??= leastBusyThread();
    const request = { input: this.#input, bytes: new Uint8Array(bytes), maxBytes, spare: this.#spares.take() };
    const answer = await this.#thread.ask(request);
    if (typeof answer !== 'number') return this.#give(answer, () => this.#spares.give(answer));
    throw Object.assign(new Error(`libzstd's error ${answer}`), { code: 'ZSTD_error', errno: answer });
  }

  close(): void {
    this.#thread?.release(this.#input);
  }
}
