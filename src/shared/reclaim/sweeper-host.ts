// Starts and stops the sweeper. Whichever thread first needs one for a store sets the store's token by
// compare-and-swap, and is its host until that thread closes the store or dies. Then the next thread that needs one is.
// All the stores of one host share one sweeper thread.
import { isMainThread, Worker } from 'node:worker_threads';
import { ownPath } from '../dist-file.js';
import * as L from '../layout.js';
import type { SharedMemory } from '../memory/shared-memory.js';
import { guard, type Shield } from '../memory/shield.js';
import type { Thread } from '../memory/thread.js';

/** A store that is closed sooner than this never pays for a thread. */
const START_DELAY_MS = 100;
const MAX_FAILURES = 3;

/** A store to sweep. The thread is sent `undefined` once it will get no more. */
export interface SweeperTask {
  readonly memory: WebAssembly.Memory;
  /** The sweeper serves while the token word holds this. */
  readonly token: number;
}

/** Clears the token if thread slot `id` hosts the sweeper, and tells that sweeper to leave. Its work stays wanted. */
export function dismissSweeper(memory: SharedMemory, id: number): void {
  const token = memory.load(L.SWEEPER);
  if ((token & L.ID_MASK) !== id) return;
  memory.store(L.SWEEPER, token - id);
  memory.store(L.SWEEP_WANTED, 1);
  memory.wake(L.SWEEP_WANTED);
  memory.wake(L.SWEEPER);
}

/** This thread's sweeper, with the stores that it was given. */
let running: { readonly worker: Worker; readonly hosts: Set<SweeperHost>; readonly shields: Set<Shield> } | undefined;
let failures = 0;

function fail(error: Error, weight: number): void {
  failures += weight;
  // Where Node forbids workers, the user has chosen that.
  if (failures < MAX_FAILURES || (error as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED') return;
  const effect = 'dedupstore has no background sweeper, so threads sweep as they allocate';
  process.emitWarning(`${effect}: ${error.message}`, { code: 'DEDUP_NO_SWEEPER' });
}

function startWorker(): NonNullable<typeof running> {
  // From a string, because a program's bundle has none of our files beside it.
  const worker = new Worker(SWEEPER_SOURCE, {
    eval: true,
    // Where it looks for koffi from.
    workerData: ownPath(),
    name: 'dedupstore sweeper',
    // The program's own flags and preloads are no business of the sweeper's.
    execArgv: [],
    env: {},
    // Left unconnected: connecting them would make the process's own non-blocking.
    stdout: true,
    stderr: true,
    // It has little code, and the default takes much of a limited address space.
    resourceLimits: { codeRangeSizeMb: 16 },
  });
  worker.on('error', (error: Error) => fail(error, 1));
  worker.on('exit', () => running?.worker === worker && replaceWorker());
  worker.unref();
  // Of closed stores too, whose heaps it may yet return.
  const shields = new Set<Shield>();
  guard(worker, () => shields);
  worker.once('exit', () => shields.clear());
  return { worker, hosts: new Set(), shields };
}

/** Lets the running sweeper end. The stores that are still open get another. */
function replaceWorker(): void {
  const { worker, hosts } = running as NonNullable<typeof running>;
  running = undefined;
  worker.postMessage(undefined);
  for (const host of hosts) host.restart();
}

export class SweeperHost {
  readonly #thread: Thread;
  #timer: NodeJS.Timeout | undefined;

  constructor(thread: Thread) {
    this.#thread = thread;
  }

  /** Sees to it that a sweeper runs. A worker cannot wait: a pool may block it between tasks, timers and all. */
  request(urgent: boolean): void {
    if (failures >= MAX_FAILURES || this.#thread.memory.load(L.SWEEPER) & L.ID_MASK) return;
    if (urgent || !isMainThread) this.#start();
    else this.#startSoon();
  }

  restart(): void {
    dismissSweeper(this.#thread.memory, this.#thread.id);
    this.#startSoon();
  }

  /** An idle thread may never collect its garbage, so only the sweeper's end surely lets go of a store's memory. */
  close(): void {
    clearTimeout(this.#timer);
    if (running?.hosts.delete(this)) replaceWorker();
  }

  #startSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.request(true);
    }, START_DELAY_MS).unref();
  }

  #start(): void {
    const { memory, id } = this.#thread;
    const vacant = memory.load(L.SWEEPER) & ~L.ID_MASK;
    const token = (vacant + L.ID_MASK + 1 + id) | 0;
    if (!memory.replace(L.SWEEPER, vacant, token)) return;
    try {
      running ??= startWorker();
      running.shields.add(memory.shield);
      running.worker.postMessage({ memory: memory.wasm, token } satisfies SweeperTask);
      running.hosts.add(this);
    } catch (error) {
      dismissSweeper(memory, id);
      fail(error as Error, MAX_FAILURES);
    }
  }
}
