// Sweeping everything at once: for a store that is full, and for `collect`.

import { DedupError } from '../errors.js';
import * as L from '../layout.js';
import { clock } from '../memory/clock.js';
import type { Thread } from '../memory/thread.js';
import { NO_MEMORY } from '../operations.js';
import { Survey } from './eviction.js';
import { Cycle } from './pacer.js';
import { recount } from './recount.js';
import { scavenge } from './scavenger.js';

/** How long to wait for other threads to leave their operations. One that died unseen never will. */
const PATIENCE_MS = 1000;
/** How long `collect` works before it lets the event loop run. */
const SLICE_MS = 4;

function fullError(thread: Thread): DedupError {
  const mib = Math.round(thread.memory.settings.maxBytes / 2 ** 20);
  return new DedupError('ERR_DEDUP_FULL', `the store is full: maxBytes is ${mib} MiB, and sweeping freed too little`);
}

/**
 * Sweeps and retries until `attempt` finds room, and returns its result. The store is full once an attempt fails
 * after a cycle that left nothing undone, with nothing reclaimed meanwhile for another thread to have taken.
 * A store that evicts does so first, for as long as that may help.
 */
export function makeRoom(thread: Thread, attempt: () => number): number {
  let giveUpAt: number | undefined;
  while (true) {
    const reclaimed = thread.kernel.total(L.COUNT_RECLAIMED);
    const survey = thread.evicts ? new Survey(thread) : undefined;
    survey?.evictIfFull();
    const cycle = new Cycle(thread, true);
    while (cycle.step());
    const result = attempt();
    if (result !== NO_MEMORY) return result;
    if (survey?.evictMore(thread.farKey.length)) {
      giveUpAt = undefined;
      continue;
    }
    giveUpAt ??= clock.nowMs() + PATIENCE_MS;
    const isFinal = !cycle.deferred && thread.kernel.total(L.COUNT_RECLAIMED) === reclaimed;
    if (isFinal || clock.nowMs() > giveUpAt) throw fullError(thread);
    if (cycle.deferred) thread.memory.sleep(0.2);
  }
}

/** Stops early once `isOpen` is false. */
export async function collect(thread: Thread, isOpen: () => boolean): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  const pause = async (): Promise<boolean> => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    sliceEnd = performance.now() + SLICE_MS;
    return isOpen();
  };
  let giveUpAt: number | undefined;
  while (true) {
    const cycle = new Cycle(thread, false);
    while (cycle.step()) if (performance.now() > sliceEnd && !(await pause())) return;
    giveUpAt ??= performance.now() + PATIENCE_MS;
    if (!cycle.deferred || performance.now() > giveUpAt) break;
    if (!(await pause())) return;
  }
  recount(thread);
  for (const _ of scavenge(thread, true)) if (performance.now() > sliceEnd && !(await pause())) return;
}
