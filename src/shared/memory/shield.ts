// Keeps a worker from being stopped while it sets up koffi, which would abort the whole process. Calls are safe later.
//
// A shield is two shared words. Who sets up counts itself in one, and who is about to stop a worker puts a time in the
// other. Each writes and then reads, so at least one of them sees the other and waits. Every wait has an end, so a thread
// that dies here holds up nobody for long.
import { isMainThread, type Worker } from 'node:worker_threads';
import { clock } from './clock.js';

export type Shield = Int32Array;

const SETTING_UP = 0;
const STOPPING_UNTIL = 1;
export const SHIELD_WORDS = 2;

/** Long enough for a worker's own workers to stop too. */
const STOP_MS = 50;
const MAX_WAIT_MS = 1000;

const nowMs = (): number => clock.nowMs() | 0;

/** A time that is further off than any that is set has wrapped. */
function stoppingMs(shield: Shield): number {
  const leftMs = (Atomics.load(shield, STOPPING_UNTIL) - nowMs()) | 0;
  return leftMs > MAX_WAIT_MS ? 0 : leftMs;
}

function leave(shield: Shield): void {
  // It may have been given up for dead.
  if (Atomics.sub(shield, SETTING_UP, 1) <= 0) Atomics.add(shield, SETTING_UP, 1);
  Atomics.notify(shield, SETTING_UP);
}

/** Runs `setUp` at a moment when no worker is being stopped. */
export function shielded<T>(shield: Shield, setUp: () => T): T {
  if (isMainThread) return setUp();
  Atomics.add(shield, SETTING_UP, 1);
  for (let waitedMs = 0; waitedMs < MAX_WAIT_MS && stoppingMs(shield) > 0; waitedMs += STOP_MS) {
    leave(shield);
    Atomics.wait(shield, STOPPING_UNTIL, Atomics.load(shield, STOPPING_UNTIL), STOP_MS);
    Atomics.add(shield, SETTING_UP, 1);
  }
  try {
    return setUp();
  } finally {
    leave(shield);
  }
}

function beforeStop(shield: Shield, forMs: number): void {
  for (let waits = 0; waits < MAX_WAIT_MS; waits++) {
    Atomics.store(shield, STOPPING_UNTIL, nowMs() + Math.max(forMs, stoppingMs(shield)));
    const threads = Atomics.load(shield, SETTING_UP);
    if (threads <= 0) return;
    Atomics.wait(shield, SETTING_UP, threads, 1);
  }
  Atomics.store(shield, SETTING_UP, 0);
}

/** One for each guard of a worker that still runs. */
const guards = new Set<() => Iterable<Shield>>();

function beforeExit(): void {
  // The main thread's other handlers may take a while, and nothing is left to hold up.
  for (const shieldsOf of guards)
    for (const shield of shieldsOf()) beforeStop(shield, isMainThread ? MAX_WAIT_MS : STOP_MS);
}

/** Makes the worker's `terminate`, and this thread's exit, wait for whoever is behind these shields. */
export function guard(worker: Worker, shieldsOf: () => Iterable<Shield>): void {
  const { terminate } = worker;
  // Workers may share one `shieldsOf`, and each needs a place of its own among the guards.
  const own = (): Iterable<Shield> => shieldsOf();
  Object.defineProperty(worker, 'terminate', {
    configurable: true,
    writable: true,
    value(...args: []): Promise<number> {
      for (const shield of own()) beforeStop(shield, STOP_MS);
      return terminate.apply(worker, args);
    },
  });
  // First, while the thread still has its stores.
  if (guards.size === 0) process.prependListener('exit', beforeExit);
  guards.add(own);
  worker.once('exit', () => {
    guards.delete(own);
    if (guards.size === 0) process.off('exit', beforeExit);
  });
}
