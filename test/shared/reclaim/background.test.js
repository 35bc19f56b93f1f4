// The sweeper, the scavenger and garbage collection. Each test has a process of its own, for its threads and its RSS.
import { describe, expect, test } from 'vitest';
import { evaluate } from '../../support/processes.js';
import { MIB } from '../../support/stores.js';

const PRELUDE = `
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupStore } from 'dedupstore';
import { numbered, valueFor } from './test/support/data.js';
import { waitUntil } from './test/support/wait.js';
const sweepers = new Set();
process.on('worker', (worker) => sweepers.add(worker.on('exit', () => sweepers.delete(worker))));
const afterGc = async (read) => { gc(); await sleep(5); return read(); };
`;
const WITHOUT_KOFFI = ['--require', './test/shared/reclaim/hide-koffi.cjs'];

/** `body` is that of an async function, and returns its findings. */
const observe = (body, flags) =>
  evaluate(`${PRELUDE}console.log(JSON.stringify(await (async () => {${body}})()))`, flags);

test('100,000 values held by ref() survive collection, and once dropped go with no call to the store', async () => {
  const found = await observe(`
    const store = new DedupStore();
    const refs = numbered(100_000).map((key) => store.ref(key));
    await afterGc(() => store.collect());
    const isWhole = (ref, i) => ref.text === 'key-' + i && ref === store.ref(ref.bytes()) && store.text(ref.handle) === ref.text;
    const held = { size: store.size, areWhole: refs.every(isWhole) };
    refs.length = 0;
    await waitUntil('all is swept', () => afterGc(() => store.size === 0 && store.stats().heapBytes < 2 ** 20));
    store.verify();
    return held;`);
  expect(found).toEqual({ size: 100_000, areWhole: true });
});

test('string() shares one instance, and does not pin the string that its key was sliced from', async () => {
  const { slicedMib, repeatedMib } = await observe(`
    const store = new DedupStore();
    const heapMib = () => afterGc(() => process.memoryUsage().heapUsed / 2 ** 20);
    const start = await heapMib();
    const slices = numbered(50).map((key) => store.string(key.padEnd(1e6, 'é').toUpperCase().slice(0, 40)));
    const middle = await heapMib();
    const repeats = Array.from({ length: 5000 }, () => store.string(Buffer.alloc(10_000, 'a').toString()));
    return { slicedMib: middle - start, repeatedMib: (await heapMib()) - middle, kept: slices.length + repeats.length };`);
  expect(slicedMib).toBeLessThan(5);
  expect(repeatedMib).toBeLessThan(5);
});

test('the sweeper starts only for garbage, sleeps when there is none, and lets the process exit', async () => {
  const found = await observe(`
    const store = new DedupStore();
    const handles = store.internMany(numbered(1000));
    await sleep(300);
    const early = sweepers.size;
    store.releaseMany(handles);
    await waitUntil('it has swept', () => store.stats().heapBytes === 0);
    await waitUntil('it sleeps', async () => store.stats().sweeps === (await sleep(500, 0)) + store.stats().sweeps);
    const [sweeps, [sweeper]] = [store.stats().sweeps, sweepers];
    await sleep(500);
    return { early, running: sweepers.size, idleSweeps: store.stats().sweeps - sweeps, isAlive: sweeper.threadId > 0 };`);
  expect(found).toEqual({ early: 0, running: 1, idleSweeps: 0, isAlive: true });
});

test('the sweeper removes expired keys by itself, and is restarted when it dies', async () => {
  const found = await observe(`
    const store = new DedupStore({ ttlMs: 50 });
    for (let round = 0; round < 3; round++) {
      store.addMany(numbered(100_000, round + '-'));
      await waitUntil('a sweeper runs', () => sweepers.size > 0);
      await sleep(round * 60);
      await [...sweepers][0].terminate();
      await waitUntil('all has expired', () => store.stats().heapBytes < 2 ** 21 && store.size === 0);
    }
    store.verify();
    return store.stats();`);
  expect(found).toMatchObject({ itemsAdded: 300_000, itemsRemoved: 300_000 });
});

test('sixty stores share one sweeper, which goes on for the rest when some close', async () => {
  const found = await observe(`
    const stores = numbered(60).map(() => new DedupStore({ ttlMs: 50, maxBytes: 2 ** 23 }));
    const expire = async () => {
      for (const store of stores) store.addMany(numbered(1000));
      await waitUntil('all has expired', () => stores.every((store) => store.size === 0));
    };
    await expire();
    const running = sweepers.size;
    for (const store of stores.splice(30)) store.close();
    await expire();
    await waitUntil('the first has left', () => sweepers.size === 1);
    for (const store of stores) store.verify();
    for (const store of stores) store.close();
    await waitUntil('the second has left', () => sweepers.size === 0);
    return running;`);
  expect(found).toBe(1);
});

test('fake timers move no deadline, while they are in place or afterwards', async () => {
  const found = await observe(`
    const real = { performance, hrtime: process.hrtime };
    const survives = async (store, key) => {
      const { sweeps } = store.stats();
      store.add(key);
      store.release(store.intern('garbage'));
      await waitUntil('it has swept', () => store.stats().sweeps > sweeps);
      return store.has(key);
    };
    let fakeMs = 0;
    globalThis.performance = { now: () => fakeMs };
    process.hrtime = Object.assign(() => [0, 0], { bigint: () => 0n });
    const early = new DedupStore({ ttlMs: 120_000 });
    const found = [await survives(early, 'a')];
    fakeMs += 86_400_000;
    found.push(early.has('a'));
    globalThis.performance = real.performance;
    process.hrtime = real.hrtime;
    return [...found, early.has('a'), await survives(new DedupStore({ ttlMs: 120_000 }), 'b')];`);
  expect(found).toEqual([true, true, true, true]);
});

test('500 stores that are opened and closed leave no threads or memory behind', async () => {
  const { started, left, grownMib } = await observe(`
    const keys = Array.from({ length: 50 }, (_, i) => valueFor(i, 20_000));
    let started = 0;
    process.on('worker', () => started++);
    const before = await afterGc(process.memoryUsage.rss);
    for (let i = 0; i < 500; i++) {
      const store = new DedupStore();
      store.releaseMany(store.internMany(keys));
      if (i % 50 === 0) await waitUntil('it has swept', () => store.stats().sweeps > 0);
      store.close();
    }
    await waitUntil('the sweepers have left', () => sweepers.size === 0);
    const grownMib = () => afterGc(() => (process.memoryUsage.rss() - before) / 2 ** 20);
    await waitUntil('the memory is back', async () => (await grownMib()) < 100);
    return { started, left: sweepers.size, grownMib: await grownMib() };`);
  expect(started).toBeGreaterThanOrEqual(10);
  expect(left).toBe(0);
  expect(grownMib).toBeLessThan(100);
});

describe('free pages', () => {
  const fillAndRelease = (then) => `
    const store = new DedupStore();
    const fill = () => Array.from({ length: 2000 }, (_, i) => store.intern(valueFor(i, 50_000)));
    const handles = fill();
    const full = await afterGc(process.memoryUsage.rss);
    store.releaseMany(handles.slice(10));
    ${then}
    const result = { ...store.stats(), returnedBytes: full - (await afterGc(process.memoryUsage.rss)) };
    const isWhole = (handle, i) => valueFor(i, 50_000).equals(store.view(handle));
    result.areWhole = handles.slice(0, 10).every(isWhole) && fill().every(isWhole);
    store.verify();
    return result;`;

  test.runIf(process.platform === 'linux').each([
    ['collect', 'await store.collect();'],
    ['the sweeper', "await waitUntil('pages go back', () => store.stats().releasedBytes > 90e6);"],
  ])('are returned to the OS by %s, and can be used again', async (_, then) => {
    const { releasedBytes, returnedBytes, areWhole } = await observe(fillAndRelease(then));
    expect(releasedBytes).toBeGreaterThan(85 * MIB);
    expect(returnedBytes).toBeGreaterThan(60 * MIB);
    expect(areWhole).toBe(true);
  });

  test('stay with the store without koffi, and can be used again', async () => {
    const found = await observe(fillAndRelease('await store.collect();'), WITHOUT_KOFFI);
    expect(found).toMatchObject({ releasedBytes: 0, areWhole: true });
    expect(found.freeBytes).toBeGreaterThan(85 * MIB);
  });
});
