// The clock of deadlines. All threads must read the same one, the sweeper included.
//
// Fake timers replace `performance` and `process.hrtime` in one thread only. They leave `process.uptime` alone, which
// is monotonic, and in Node counts from the same moment in every thread.
const uptime = process.uptime.bind(process);
const uptimeMs = (): number => uptime() * 1000;

/** Two clocks that were read further apart than this are read again. */
const MAX_GAP_MS = 0.1;

/** The real `performance.now` takes half the time of `uptime`, but counts from a moment of the thread's own. */
function fastestClock(): () => number {
  const prototype = Object.getPrototypeOf(performance);
  if (prototype?.constructor?.name !== 'Performance') return uptimeMs;
  const now: () => number = prototype.now.bind(performance);
  for (let tries = 0; tries < 10; tries++) {
    const beforeMs = now();
    const offsetMs = uptimeMs() - beforeMs;
    if (now() - beforeMs < MAX_GAP_MS) return () => now() + offsetMs;
  }
  return uptimeMs;
}

/** In Bun and Deno every clock starts anew with each thread, and only the wall clock tells when that was. */
function clockSinceOrigin(): () => number {
  const { timeOrigin } = performance;
  const now = performance.now.bind(performance);
  return () => timeOrigin + now();
}

/** Chosen at first use, since `performance` takes time to load. The test build replaces the method. */
export const clock = {
  nowMs(): number {
    clock.nowMs = process.versions.bun || process.versions.deno ? clockSinceOrigin() : fastestClock();
    return clock.nowMs();
  },
};
