import { once } from 'node:events';
import { chmodSync, lstatSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { numbered } from '../../support/data.js';
import { temporaryDirectory, temporaryFile } from '../../support/files.js';
import { load, storeWith } from '../../support/stores.js';

const HOUR_MS = 3_600_000;
const hexKeys = (keys) => [...new Set(Array.from(keys, (key) => Buffer.from(key).toString('hex')))].sort();

async function saved(keys, options) {
  const path = temporaryFile();
  await storeWith(keys, options).save(path);
  return path;
}

function expectExactly(store, keys) {
  expect(store.size).toBe(keys.length);
  expect(store.addMany(keys).includes(1)).toBe(false);
}

/** Saves as if it were `agoMs` earlier. */
async function savedAgo(agoMs, keys, options) {
  const path = temporaryFile();
  const store = storeWith(keys, options);
  const now = Date.now;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() - agoMs);
  await store.save(path).finally(() => clock.mockRestore());
  return path;
}

describe('keys', () => {
  test('any bytes come back', async () => {
    const property = fc.asyncProperty(fc.array(fc.uint8Array({ maxLength: 300, size: 'max' })), async (keys) => {
      expect(hexKeys((await load(await saved(keys))).keys())).toEqual(hexKeys(keys));
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  test('no keys, and keys at each border of the length encoding up to the largest', async () => {
    expect((await load(await saved([]))).size).toBe(0);
    const sizes = [0, 127, 128, 2 ** 14 - 1, 2 ** 14, 2 ** 21 - 1, 2 ** 21, 2 ** 26];
    const keys = sizes.map((size) => new Uint8Array(size).fill(7));
    expectExactly(await load(await saved(keys)), keys);
  });

  test('only added keys are saved', async () => {
    const [path, store] = [temporaryFile(), storeWith(['added', 'deleted', 'both'])];
    store.internMany(['interned', 'both']);
    store.delete('deleted');
    await store.save(pathToFileURL(path));
    expectExactly(await load(pathToFileURL(path)), ['added', 'both']);
  });

  test('the file does not depend on the hash', async () => {
    const keys = numbered(300);
    expectExactly(await load(await saved(keys, { hash: () => 1 })), keys);
    expectExactly(await load(await saved(keys), { hash: (bytes) => bytes.length }), keys);
  });

  test('a save under writes from another thread holds every key added before it', async () => {
    const keys = numbered(100_000);
    const [path, store] = [temporaryFile(), storeWith(keys)];
    const writer = new Worker(new URL('./fixtures/add-forever.js', import.meta.url), { workerData: store.share() });
    onTestFinished(() => writer.terminate());
    await once(writer, 'message');
    await store.save(path);
    await writer.terminate();
    const loaded = await load(path);
    expect(loaded.addMany(keys).includes(1)).toBe(false);
    expect([...loaded.keys()].every((key) => /^(key|later)-\d+$/.test(Buffer.from(key)))).toBe(true);
    loaded.verify();
  });

  test('more keys than maxBytes allows are refused by name', async () => {
    const path = await saved(numbered(10_000, 'x'.repeat(1000)));
    const refusal = { code: 'ERR_DEDUP_FULL', message: expect.stringContaining(path) };
    await expect(load(path, { maxBytes: 8 * 2 ** 20 })).rejects.toMatchObject(refusal);
  });
});

describe('digests', () => {
  test('stay valid through two saves, and take the same room for any key', async () => {
    const keys = numbered(1000, 'x'.repeat(1000));
    const path = await saved(keys, { digest: true });
    await (await load(path)).save(path);
    const loaded = await load(path, { digest: true });
    expectExactly(loaded, keys);
    expect(loaded.add('another')).toBe(true);
    expect(statSync(path).size).toBeLessThan(1000 * 32);
  });

  test.each([true, false])('a file with digest: %s is not loaded as the other kind', async (digest) => {
    await expect(load(await saved(['a'], { digest }), { digest: !digest })).rejects.toThrow(
      /holds .* cannot be loaded/,
    );
  });
});

describe('time to live', () => {
  test('time between save and load counts', async () => {
    expectExactly(await load(await savedAgo(HOUR_MS / 2, ['a'], { ttlMs: HOUR_MS })), ['a']);
    expect((await load(await savedAgo(HOUR_MS + 1000, ['a'], { ttlMs: HOUR_MS }))).size).toBe(0);
  });

  test('a loaded key expires when its time is up, and a new key gets the full time', async () => {
    const loaded = await load(await savedAgo(HOUR_MS - 150, ['old'], { ttlMs: HOUR_MS }));
    loaded.add('new');
    await sleep(200);
    expect([loaded.has('old'), loaded.has('new')]).toEqual([false, true]);
  });

  test('the setting carries over, and a clock that was set back adds no time', async () => {
    const loaded = await load(await savedAgo(-HOUR_MS, ['old'], { ttlMs: 50 }));
    loaded.add('new');
    await sleep(100);
    expect([loaded.has('old'), loaded.has('new')]).toEqual([false, false]);
  });

  test.each([{}, { ttlMs: HOUR_MS }])('a shorter ttlMs applies to keys saved with %o', async (options) => {
    const loaded = await load(await saved(['a'], options), { ttlMs: 20 });
    await sleep(60);
    expect(loaded.has('a')).toBe(false);
  });
});

describe('the file', () => {
  test('keeps its permissions and its links, and no temporary file is left', async () => {
    const directory = temporaryDirectory();
    const [link, file] = [join(directory, 'link'), join(directory, 'file')];
    symlinkSync('file', link);
    await storeWith(['a']).save(link);
    chmodSync(file, 0o660);
    await storeWith(['b']).save(link);
    expectExactly(await load(file), ['b']);
    expect([lstatSync(link).isSymbolicLink(), statSync(file).mode & 0o777]).toEqual([true, 0o660]);
    expect(readdirSync(directory).sort()).toEqual(['file', 'link']);
  });

  test('of overlapping saves, the last one stays', async () => {
    const [path, store] = [temporaryFile(), storeWith(numbered(50_000))];
    const first = store.save(path);
    await sleep(1);
    store.flush();
    store.add('last');
    await Promise.all([first, store.save(path)]);
    expectExactly(await load(path), ['last']);
  });

  test('is left as it was when the store is closed during a save', async () => {
    const path = await saved(['old']);
    const store = storeWith(['new']);
    const saving = store.save(path);
    store.close();
    await expect(saving).rejects.toMatchObject({ code: 'ERR_DEDUP_CLOSED' });
    expectExactly(await load(path), ['old']);
    expect(readdirSync(dirname(path))).toEqual(['seen.snap']);
  });

  test('a wrong path is a clear error', async () => {
    const [path, store] = [temporaryFile(), storeWith([])];
    await expect(load(path)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(store.save(join(path, 'below'))).rejects.toMatchObject({ code: 'ENOENT' });
    mkdirSync(path);
    await expect(store.save(path)).rejects.toThrow(`${path} is not a regular file`);
    await expect(load(path)).rejects.toThrow(`${path} is a directory`);
    await expect(store.save(3)).rejects.toThrow(/^path must be/);
    await expect(DedupStore.load()).rejects.toThrow(/^path must be/);
  });
});
