// What the tests' threads do.
import { once } from 'node:events';
import { parentPort } from 'node:worker_threads';
import { seededRandom, valueFor } from '../../support/data.js';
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
