// Time as it passes for Redis. The monotonic clock stands still while this machine is suspended, and the wall clock does
// not, so a suspension shows as a jump in the gap between them. Setting the wall clock forward looks the same, and
// costs only round trips.

import { clock } from '../../shared/memory/clock.js';

/** A smaller jump is not yet counted: the two clocks differ in grain, and on some systems they drift. */
export const UNNOTICED_MS = 50;

let leastGapMs = Infinity;
let totalMs = 0;

/** How long this machine has been suspended since the first call. It never falls. */
export function suspendedMs(): number {
  // A thread may be descheduled between two readings, so the gap is known only to lie between two bounds.
  const beforeMs = clock.nowMs();
  const wallMs = Date.now();
  const highGapMs = wallMs + 1 - beforeMs;
  if (highGapMs - leastGapMs > UNNOTICED_MS && wallMs - clock.nowMs() - leastGapMs > UNNOTICED_MS) {
    totalMs += highGapMs - leastGapMs + 1;
    leastGapMs = highGapMs;
  }
  leastGapMs = Math.min(leastGapMs, highGapMs);
  return totalMs;
}

/** A monotonic clock that counts suspensions. */
export function elapsedMs(): number {
  return suspendedMs() + clock.nowMs();
}
