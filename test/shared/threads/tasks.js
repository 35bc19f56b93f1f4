// What the tests' threads do.
import { once } from 'node:events';
import { parentPort } from 'node:worker_threads';
import { range, seededRandom, sum, valueFor } from '../../support/data.js';
import { startTask } from '../../support/threads.js';

export const constantHash = () => 42n;
export const otherHash = (bytes) => bytes.length;

export const keyOf = (id) => `key-${id}`.padEnd(id % 97 === 0 ? 300 : 0, '.');

/** Adds and interns every key, in batches of every size, from `start` on and round to it. */
export function claimAll(store, { count, start, seed }) {
  const random = seededRandom(seed);
  const [fresh, handles] = [new Uint8Array(count), new Uint32Array(count)];
  for (let done = 0; done < count; ) {
    const first = (start + done) % count;
    const size = Math.min(1 + random(2 ** random(12)), count - first, count - done);
    const keys = Array.from({ length: size }, (_, i) => keyOf(first + i));
    const steps = [
      () => fresh.set(size === 1 ? [store.add(keys[0])] : store.addMany(keys), first),
      () => handles.set(size === 1 ? [store.intern(keys[0])] : store.internMany(keys), first),
    ];
    for (const step of random(2) ? steps : steps.reverse()) step();
    done += size;
  }
  return { fresh, handles };
}

export async function readLater(store) {
  parentPort.postMessage('attached');
  const [handles] = await once(parentPort, 'message');
  return Array.from(handles, (handle) => store.text(handle));
}

const SIZES = [4, 12, 12, 40, 40, 200, 200, 3000, 20_000];
const churnValue = (id) => valueFor(id, SIZES[id % SIZES.length]);

/**
 * Interns, checks and releases values that other threads use too, and adds and deletes keys of its own.
 * Throws on any wrong answer. Ends after `rounds` or `forMs`, holding nothing.
 */
export function churn(store, { seed, ids, rounds = Infinity, forMs = Infinity, flushes = false }) {
  const random = seededRandom(seed);
  const until = performance.now() + forMs;
  const held = [];
  let round = 0;
  for (; round < rounds && performance.now() < until; round++) {
    const values = Array.from({ length: 1 + random(2 ** random(8)) }, () => churnValue(random(ids)));
    held.push({ values, handles: values.length === 1 ? [store.intern(values[0])] : store.internMany(values) });
    const own = `${seed}-${round}`;
    const answers = [store.add(own), !store.add(own), store.delete(own), !store.has(own)];
    if (!answers[0] || !answers[3] || (!flushes && answers.includes(false)))
      throw new Error(`wrong answers for ${own}`);
    if (flushes && random(500) === 0) store.flush();
    if (held.length > 8) releaseChecked(store, held.splice(random(held.length), 1)[0]);
  }
  for (const each of held) releaseChecked(store, each);
  return round;
}

function releaseChecked(store, { values, handles }) {
  for (const [i, value] of values.entries()) {
    if (!value.equals(store.view(handles[i]))) throw new Error(`handle ${handles[i]} names another value`);
  }
  store.releaseMany(handles);
}

/** Adds batches that may not fit, and returns the ids that it was told are new. */
export function addUntilFull(store, { count, seed }) {
  const random = seededRandom(seed);
  const won = [];
  for (let refusals = 0; refusals < 5; ) {
    const ids = Array.from({ length: 200 }, () => random(count));
    try {
      const fresh = store.addMany(ids.map((id) => valueFor(id, 500)));
      won.push(...ids.filter((_, i) => fresh[i]));
    } catch (error) {
      if (error.code !== 'ERR_DEDUP_FULL') throw error;
      refusals++;
    }
  }
  return won;
}

/** Is nearly always inside the kernel, and holds at most 64 small values. */
export function workForever(store, { seed }) {
  const random = seededRandom(seed);
  for (let round = 0; ; round++) {
    store.releaseMany(store.internMany(Array.from({ length: 64 }, () => `${random(1e9)}`)));
    if (round === 0) parentPort.postMessage('working');
  }
}

export async function startChildAndWait(store, input) {
  await once(startTask(store, import.meta.url, 'workForever', input), 'message');
  parentPort.postMessage('working');
  await once(parentPort, 'message');
}

/** Adds skewed keys, singly and in batches. Returns how often it added each, and how often it was told "new". */
export function countSkewed(store, { ids, adds, seed }) {
  const random = seededRandom(seed);
  const [added, won] = [new Float64Array(ids), new Float64Array(ids)];
  for (let done = 0; done < adds; ) {
    const batch = Array.from({ length: 1 + random(2 ** random(10)) }, () => random(1 + (ids >> random(20))) % ids);
    const fresh = batch.length === 1 ? [store.add(keyOf(batch[0]))] : store.addMany(batch.map(keyOf));
    for (const [i, id] of batch.entries()) {
      added[id]++;
      won[id] += fresh[i];
    }
    done += batch.length;
  }
  return { added, won };
}

/** Returns how many keys it added less how many it deleted. */
export function addAndUndo(store, { ids, rounds, seed }) {
  const random = seededRandom(seed);
  let balance = 0;
  for (let round = 0; round < rounds; round++) {
    const keys = Array.from({ length: 1 + random(100) }, () => keyOf(random(ids)));
    const fresh = store.addMany(keys);
    if (round < rounds - 1 && store.deleteMany(keys, fresh) !== sum(fresh))
      throw new Error('a key that it won has gone');
    if (round === rounds - 1) balance += sum(fresh);
  }
  return balance;
}

/**
 * Takes ids from `next`, which all threads share, and adds them up to `count`. Throws if one is called seen, or if one of
 * its own is forgotten while fewer than `safeKeys` later ids have been taken.
 */
export function addPastCapacity(store, { next, count, sizeBytes, safeKeys, batchKeys }) {
  const batches = [];
  for (let first = Atomics.add(next, 0, batchKeys); first < count; first = Atomics.add(next, 0, batchKeys)) {
    const keys = range(first, first + batchKeys).map((id) => valueFor(id, sizeBytes));
    if (sum(store.addMany(keys)) !== batchKeys) throw new Error(`a new key from ${first} on was called seen`);
    batches.push({ first, keys });
    const isSafe = (batch) => Atomics.load(next, 0) - batch.first <= safeKeys;
    while (batches.length > 1 && !isSafe(batches[0])) batches.shift();
    if (store.hasMany(batches[0].keys).includes(0) && isSafe(batches[0])) {
      throw new Error(`a key from ${batches[0].first} on was forgotten before ${Atomics.load(next, 0)}`);
    }
  }
}
