// What threads do in a schedule. A segment starts with eight slots and a span holds a few entries, so a handful of
// operations reaches rebuilds, refills and sweeps.

const GEOMETRY = {
  segments: 1,
  minBucketsLog2: 0,
  spinsPerBucket: 0,
  bufferCapacity: 1,
  windowKeys: 64,
  maxPages: 400,
  ageBytes: 1,
};
/** Eight to a span; four to a span and too long for the window; one to a span. */
const [MEDIUM, FAR, LARGE] = [2000, 4000, 17_000];

const REFERENCES = { intern: 5, find: 1, retain: 1, release: 6, read: 1, internMany: 1, releaseMany: 1 };
const ADDS = { add: 4, has: 2, delete: 4, addMany: 1, deleteMany: 1 };
const UNDO = { stageAndCommit: 3, takeBack: 2 };
const UPKEEP = { sweep: 3, sweepWork: 1, scavenge: 1, reattach: 1 };
const EVERYTHING = { ...REFERENCES, ...ADDS, ...UPKEEP };
const HOT = { keys: 2, sizes: [20], setup: 4, length: 12, hasHotStrings: true };
/** Only in a larger array do inserts go unreported, and so in runs. */
const RUNS = { keys: 12, sizes: [60, 12], setup: 4, length: 4, deaths: 1, geometry: { minBucketsLog2: 8 } };

/**
 * `mix` weighs the operations. A key's size is one of `sizes`, by its number. `setup` is the most operations that run
 * before the threads start, and `length` the most that each thread does. With `scripts`, the threads take those in turn.
 */
const SCENARIOS = {
  growth: { keys: 24, sizes: [MEDIUM], setup: 8, mix: { add: 4, intern: 3, has: 1, addMany: 2, internMany: 1 } },
  goals: { keys: 30, sizes: [60], setup: 8, batch: 8, mix: { add: 3, addMany: 4, has: 1, expectKeys: 2 } },
  runs: { ...RUNS, mix: { addMany: 5, internMany: 2, stageAndCommit: 2, deleteMany: 3, sweep: 2, flush: 1, adopt: 2 } },
  'counted-runs': {
    ...RUNS,
    mix: { addMany: 4, tallyAndCommit: 2, count: 2, sweep: 1 },
    deaths: 0,
    options: { counts: true },
  },
  'hot-strings': { ...HOT, mix: { add: 5, delete: 4, has: 2, intern: 2, release: 3, sweep: 6, flush: 1 } },
  'hot-counts': {
    ...HOT,
    mix: { add: 5, delete: 2, count: 3, wait: 2, sweep: 3 },
    options: { counts: true, ttlMs: 100 },
  },
  'one-key': { keys: 1, sizes: [MEDIUM], mix: EVERYTHING },
  reuse: { keys: 3, sizes: [FAR], length: 10, mix: { intern: 5, release: 6, sweep: 3, add: 1, delete: 2 } },
  mixed: { keys: 10, sizes: [MEDIUM, FAR, LARGE], mix: EVERYTHING, geometry: { segments: 2, spinsPerBucket: 2 } },
  batches: {
    keys: 12,
    sizes: [60],
    batch: 40,
    length: 3,
    mix: { internMany: 3, releaseMany: 3, addMany: 1, sweep: 1 },
  },
  buffers: { keys: 12, sizes: [LARGE], setup: 30, mix: { intern: 4, release: 5, sweepWork: 4 } },
  flush: { keys: 5, sizes: [MEDIUM, LARGE], mix: { ...EVERYTHING, flush: 4 }, geometry: { segments: 2 } },
  collisions: { keys: 10, sizes: [MEDIUM], mix: EVERYTHING, options: { hash: () => 0 } },
  checked: { keys: 4, sizes: [FAR], mix: EVERYTHING, options: { checked: true } },
  expiry: { keys: 4, sizes: [FAR], mix: { ...EVERYTHING, wait: 6, flush: 1 }, options: { ttlMs: 100 } },
  'keep-alive': { keys: 3, sizes: [FAR], mix: { ...EVERYTHING, wait: 6 }, options: { ttlMs: 100, keepAliveMs: 150 } },
  full: { keys: 14, sizes: [FAR, FAR, LARGE], mix: EVERYTHING, mayFill: true, geometry: { maxPages: 14 } },
  undo: { keys: 6, sizes: [FAR], length: 10, mix: { ...UNDO, add: 2, delete: 2, deleteMany: 1, hasMany: 1, sweep: 3 } },
  counts: {
    keys: 1,
    sizes: [60],
    length: 10,
    batch: 3,
    mix: { add: 6, delete: 4, count: 3, stageAndCommit: 2, intern: 1, release: 1, sweep: 1 },
    options: { counts: true },
  },
  'counted-batches': {
    keys: 6,
    sizes: [60],
    batch: 34,
    setup: 4,
    length: 4,
    mix: { addMany: 1, delete: 3, add: 3, count: 3 },
    options: { counts: true },
  },
  'out-of-turn': {
    keys: 3,
    sizes: [FAR, 60],
    setup: 2,
    mix: { commitOutOfTurn: 5, stageAndCommit: 1, add: 1, delete: 4, sweep: 1 },
  },
  tallies: {
    keys: 5,
    sizes: [60],
    setup: 2,
    length: 4,
    batch: 6,
    mix: { tallyAndCommit: 3, tallyAndUndo: 3, add: 1, sweep: 1 },
    options: { counts: true },
  },
  evict: { keys: 4, sizes: [FAR], mix: { ...EVERYTHING, advanceHorizon: 5 }, options: { evict: true } },
  'evict-full': {
    keys: 24,
    sizes: [FAR, FAR, LARGE],
    mix: { ...EVERYTHING, add: 12 },
    mayFill: true,
    geometry: { maxPages: 24 },
    options: { evict: true },
  },
  'all-options': {
    keys: 3,
    sizes: [FAR],
    mix: { ...EVERYTHING, ...UNDO, count: 3, advanceHorizon: 3, wait: 3, flush: 1 },
    options: { evict: true, counts: true, ttlMs: 100 },
  },
  lives: { keys: 1, sizes: [60], setup: 3, length: 8, mix: { add: 5, delete: 3, count: 4 }, options: { counts: true } },
  'next-life': {
    keys: 1,
    sizes: [60],
    setup: 1,
    mix: { add: 1 },
    scripts: [
      ['add', 'count'],
      ['delete', 'add'],
    ],
    options: { counts: true },
  },
  'evict-again': {
    keys: 1,
    sizes: [60],
    length: 10,
    mix: { add: 4, delete: 2, has: 1, advanceHorizon: 2 },
    options: { evict: true, ttlMs: 100 },
  },
  'evict-expired': {
    keys: 1,
    sizes: [60],
    length: 10,
    mix: { add: 4, wait: 3, has: 1, advanceHorizon: 2 },
    options: { evict: true, ttlMs: 40 },
  },
  several: {
    keys: 8,
    sizes: [MEDIUM, FAR],
    memories: 3,
    mix: { ...EVERYTHING, ...UNDO, count: 2, flush: 1, adopt: 2 },
    deaths: 1,
    options: { counts: true },
  },
  'several-full': {
    keys: 20,
    sizes: [FAR, FAR, LARGE],
    memories: 2,
    mix: { ...EVERYTHING, addMany: 4 },
    mayFill: true,
    geometry: { maxPages: 12 },
  },
  overflow: {
    keys: 12,
    sizes: [MEDIUM],
    setup: 4,
    memories: 3,
    overflows: true,
    mix: { add: 2, addMany: 2, stageAndCommit: 3, tallyAndCommit: 2, count: 2, hasMany: 1, sweep: 1 },
    options: { counts: true },
  },
  deaths: { keys: 8, sizes: [MEDIUM, LARGE], mix: { ...EVERYTHING, flush: 1, adopt: 6 }, deaths: 2 },
};

export const SCENARIO_NAMES = Object.keys(SCENARIOS);

export function scenarioNamed(name) {
  const scenario = SCENARIOS[name];
  if (!scenario) throw new Error(`no scenario "${name}": choose from ${SCENARIO_NAMES.join(', ')}`);
  const defaults = { setup: 16, length: 7, batch: 4, deaths: 0, memories: 1, overflows: false, options: {} };
  return { name, ...defaults, ...scenario, geometry: { ...GEOMETRY, ...scenario.geometry } };
}

/** `pick` chooses among whatever the operation works on: the thread's handles, pages, or a time to wait. */
export function drawOperation(scenario, random, name) {
  const names = Object.entries(scenario.mix).flatMap(([each, weight]) => Array(weight).fill(each));
  const keys = Array.from({ length: scenario.batch - random(3) }, () => random(scenario.keys));
  return { name: name ?? names[random(names.length)], keys, pick: random(1000) };
}

export function drawScript(scenario, random, maxLength, thread) {
  const names = thread === undefined ? undefined : scenario.scripts?.[thread % scenario.scripts.length];
  if (names) return names.map((name) => drawOperation(scenario, random, name));
  return Array.from({ length: 1 + random(maxLength) }, () => drawOperation(scenario, random));
}
