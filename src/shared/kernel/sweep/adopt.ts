// Cleaning up after a thread that has left or died. It may have stopped between any two instructions.
// Every step here can be repeated, because the adopter may die too. The thread slot keeps its counters and its leases.
import * as L from '../../layout';
import { add32, clear64, load32, load64, store32, store64 } from '../base/atomics';
import { enter, flushGeneration, leave, retire } from '../base/epoch';
import { setting } from '../base/settings';
import { threadId, threadSlotOf } from '../base/thread-slot';
import { descriptor, HOLDER_BITS, holderOf, kindOf, ownerWord, runAt } from '../heap/page';
import { freeRun } from '../heap/page-heap';
import { loadState } from '../heap/thread-cache';
import { dispose, wantSweep } from '../heap/work-buffer';
import { disown } from '../table/entry';
import { isLinked } from '../table/table';
import { isHeld } from '../table/word';

function takeBackRun(page: u32, kind: u32): void {
  if (kind === L.KIND_PRIVATE) {
    freeRun(page);
    return;
  }
  // The thread may have retired something here without noting when.
  store64(descriptor(page, L.PAGE_RETIRED_AT), retire());
  store32(descriptor(page, L.PAGE_DIRTY), 1);
  clear64(ownerWord(page), HOLDER_BITS);
}

/** Every span is marked dirty, because the thread may have made garbage in any of them without saying so. */
function takeBackPages(id: u32): void {
  for (let page = setting(L.FIRST_PAGE), end = load32(L.FRONTIER); page < end; page++) {
    const owner = load64(ownerWord(page));
    if (holderOf(owner) === id) takeBackRun(page, kindOf(owner));
    else if (kindOf(owner) === L.KIND_SPAN) store32(descriptor(page, L.PAGE_DIRTY), 1);
  }
}

/** The dead thread's pin keeps its last entry from being freed until this has looked at it. */
function settlePending(dead: u32): void {
  const entry = load<u32>(dead + L.THREAD_PENDING);
  if (entry !== 0 && isHeld(loadState(entry)) && !isLinked(entry)) {
    disown(entry, load32(descriptor(runAt(entry), L.PAGE_LABEL)) === flushGeneration());
  }
  store<u32>(dead + L.THREAD_PENDING, 0);
}

/** The caller owns thread slot `id`, which may be its own, and frees it afterwards. */
export function adopt(id: u32): void {
  const dead = threadSlotOf(id);
  enter();
  dispose(dead);
  if (id !== threadId && load64(dead + L.THREAD_PIN) !== 0) {
    // Its counters may lack its last step. The host counts again when the store is next idle.
    add32(L.INTERRUPTIONS, 1);
    settlePending(dead);
    takeBackPages(id);
    store64(dead + L.THREAD_PIN, 0);
    wantSweep();
  }
  leave();
}
