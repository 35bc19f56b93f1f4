// The kernel's exports. `src/shared/kernel-api.ts` declares them for the host.
import { inheritEra } from './epoch';
import { bindRecord } from './record';
import { loadSettings } from './settings';

export { adopt } from './adopt';
export { applyToKey, applyToKeys } from './batch';
export { hashOf } from './entry';
export { advanceFlushGeneration, advanceSweepGeneration, enter, leave } from './epoch';
export { exportSegment } from './export';
export { applyToHandle, applyToHandles, readTallies } from './handle';
export { xxh64 } from './hash';
export { spanSlotBytes } from './page';
export { claimRunAt, countPages, freeReturnedRun, freeRun } from './page-heap';
export { total } from './record';
export { entryPrefixBytes } from './settings';
export { sweepStep, sweepWaiting, sweepWork } from './sweep';
export { isLinked } from './table';
export { wantSweep } from './work-buffer';

/** Makes this instance the thread of record `id`, which the host has claimed. */
export function bind(id: u32): void {
  loadSettings();
  bindRecord(id);
  inheritEra();
}
