// The kernel's exports. `src/shared/memory/kernel-api.ts` declares them for the host.
import { inheritEra } from './base/epoch';
import { loadSettings } from './base/settings';
import { bindThreadSlot } from './base/thread-slot';

export { advanceFlushGeneration, advanceSweepGeneration, enter, leave } from './base/epoch';
export { entryPrefixBytes } from './base/settings';
export { total } from './base/thread-slot';
export { exportSegment } from './export';
export { applyToHandle, applyToHandles, commitEachAlone, readCounts, readFingerprints, takeBack } from './handle-calls';
export { hashKey, writeDigest } from './hash/hash';
export { spanSlotBytes } from './heap/page';
export { claimRunAt, countPages, freeReturnedRun, freeRun } from './heap/page-heap';
export { wantSweep } from './heap/work-buffer';
export { chooseHome, chooseHomes } from './home';
// Not for the host. The compiler inlines whatever has one caller and is not exported, and V8 then runs out of registers.
export { applyToKey, applyToKeys, dispatchMembers, writeDigests } from './key-calls';
export { applyToKnown, locatedAt, locateKey } from './known-calls';
export { adopt } from './sweep/adopt';
export { sampleHeap } from './sweep/sample';
export { sweepStep, sweepWaiting, sweepWork } from './sweep/sweep';
export { latestCount } from './table/entry';
export { hashGroup, placeGroupByCopy, touchEntries } from './table/group';
export { insertRun } from './table/inserts';
export { countRepeats, findAdded } from './table/repeats';
export { isLinked } from './table/table';
export { hashOf } from './table/word';

/** Makes this instance the thread of thread slot `id`, which the host has claimed. */
export function bind(id: u32): void {
  loadSettings();
  bindThreadSlot(id);
  inheritEra();
}
