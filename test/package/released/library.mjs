// A program written against release 0125d91, through every method and option of its library.
// No later release may edit this file. Run it in an empty folder, with a Redis URL to cover Redis too.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { DedupError, DedupPool, DedupStore } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { hash } from './task.mjs';

const TASKS = new URL('task.mjs', import.meta.url);
const is = assert.deepEqual;
const text = (bytes) => Buffer.from(bytes).toString();
const coded = (name) => (error) => error instanceof DedupError && error.code === `ERR_DEDUP_${name}`;

async function until(isDone) {
  for (let tries = 0; !(await isDone()); tries++) {
    assert.ok(tries < 3000, `never came true: ${isDone}`);
    await sleep(10);
  }
}

function addedKeys() {
  const store = new DedupStore({ maxBytes: 8 << 20, expectedKeys: 100 });
  is([store.add('é'), store.add(Buffer.from('é')), store.add('')], [true, false, true]);
  is(store.addMany(['a', 'b', 'a']), Uint8Array.of(1, 1, 0));
  for (const offsets of [Uint32Array.of(0, 1, 2), Int32Array.of(0, 1, 2)]) {
    is(store.addMany({ data: Buffer.from('ac'), offsets }), Uint8Array.of(0, 1));
    is([store.has('c'), store.delete('c'), store.delete('c'), store.has('c')], [true, true, false, false]);
  }
  is([store.size, Array.from(store.keys(), text).sort()], [4, ['', 'a', 'b', 'é']]);
  assert.throws(() => store.add(Buffer.alloc(9 << 20)), coded('FULL'));
  assert.throws(() => store.add(1), TypeError);
  store.flush();
  is([store.size, store.add('a')], [0, true]);
  store.close();
  assert.throws(() => store.add('a'), coded('CLOSED'));
  assert.throws(() => new DedupStore({ maxBytes: 1 }), RangeError);
}

async function handles() {
  const store = new DedupStore({ checked: true, stringCacheSize: 8 });
  const handle = store.intern('Kyoto');
  assert.ok(Number.isInteger(handle) && handle >= 1 && handle < 2 ** 31);
  const batch = store.internMany(['Kyoto', '\ud800']);
  assert.ok(batch instanceof Uint32Array);
  is([batch[0], store.text(batch[1]), store.find('Kyoto'), store.find('Nara')], [handle, '\ud800', handle, undefined]);
  is([store.text(handle), text(store.bytes(handle)), text(store.view(handle))], ['Kyoto', 'Kyoto', 'Kyoto']);
  is(store.byteLength(handle), 5);
  const { itemsAdded, itemsRemoved, bytesInMemory, threads } = store.stats();
  is([itemsAdded, itemsRemoved, bytesInMemory, threads], [2, 0, 8, 1]);
  const counters = `itemsSaved bytesSaved collisions firstCollisionAt keepAliveItemsAdded keepAliveItemsRemoved
    heapBytes tableBytes freeBytes releasedBytes sweeps`;
  for (const name of counters.split(/\s+/)) assert.ok(store.stats()[name] >= 0, name);
  store.retain(handle);
  store.releaseMany(batch);
  store.releaseMany([handle, handle]);
  store.release(handle);
  assert.throws(() => store.text(handle), coded('INVALID_HANDLE'));
  const ref = store.ref('Nara');
  is([ref === store.ref('Nara'), ref.text, text(ref.bytes()), store.text(ref.handle)], [true, 'Nara', 'Nara', 'Nara']);
  is(store.string(Buffer.from('Osaka')), 'Osaka');
  await store.collect();
  store.verify();
  store[Symbol.dispose]();
}

async function time() {
  const kept = new DedupStore({ keepAliveMs: 3_600_000 });
  const handle = kept.intern('a');
  kept.release(handle);
  await kept.collect();
  is(kept.find('a'), handle);
  const brief = new DedupStore({ ttlMs: 20 });
  brief.add('a');
  await until(() => !brief.has('a'));
  is(brief.add('a'), true);
}

async function snapshots() {
  for (const digest of [false, true]) {
    const store = new DedupStore({ digest, ttlMs: 3_600_000 });
    store.add('a');
    if (digest) assert.throws(() => store.intern('a'), coded('DIGEST_ONLY'));
    await store.save(digest ? pathToFileURL('saved') : 'saved');
    const loaded = await DedupStore.load(digest ? 'saved' : pathToFileURL('saved'), { maxBytes: 16 << 20 });
    is([loaded.has('a'), loaded.has('b')], [true, false]);
  }
  writeFileSync('saved', 'no snapshot');
  await assert.rejects(DedupStore.load('saved'), coded('BAD_SNAPSHOT'));
}

async function threads() {
  const store = new DedupStore({ hash });
  const worker = new Worker(TASKS, { workerData: { store: store.share(), handle: store.intern('ab') } });
  store.watch(worker);
  is((await Promise.all([once(worker, 'message'), once(worker, 'exit')]))[0], ['ab']);
  assert.throws(() => DedupStore.attach(store.share(), { hash: () => 1n }), coded('BAD_HASH'));

  const pool = new DedupPool(store, { threads: 1, filename: fileURLToPath(TASKS) });
  is(await pool.run(['cd', 'ef', 'cd']), Uint8Array.of(1, 1, 0));
  const buffer = new ArrayBuffer(3);
  is([await pool.run(buffer, { name: 'measure', transferList: [buffer] }), buffer.byteLength], [3, 0]);
  await assert.rejects(pool.run(0, { name: 'wait', signal: AbortSignal.abort() }), { name: 'AbortError' });
  await assert.rejects(pool.run(0, { name: 'die' }), coded('WORKER_EXIT'));
  await pool[Symbol.asyncDispose]();
  await assert.rejects(pool.run([]), coded('CLOSED'));
  is(store.has('cd'), true);
}

async function records() {
  const store = new DedupStore();
  const pool = new DedupPool(store, { threads: 2, filename: TASKS });
  const dedupe = async (source, options) => {
    store.flush();
    return text(Buffer.concat(await pool.dedupe(source, options).toArray()));
  };
  const from = (input, options) => dedupe([Buffer.from(input, 'latin1')], options);
  writeFileSync('in.csv', 'id,v\n1,a\n1,b\n2,a\n');
  is(await dedupe('in.csv', { key: 'id' }), 'id,v\n1,a\n2,a\n');
  is(await dedupe(pathToFileURL('in.csv'), { key: ['v'] }), 'id,v\n1,a\n1,b\n');
  is(await dedupe(createReadStream('in.csv'), { format: 'csv', key: ['id', 'v'] }), 'id,v\n1,a\n1,b\n2,a\n');
  is(await from('1:a\n1:b\n', { format: 'csv', delimiter: ':', header: false, key: 1 }), '1:a\n');
  is(await from('k\tv\n1\ta\n1\tb\n', { format: 'tsv', key: 'k' }), 'k\tv\n1\ta\n');
  is(await from('a\n A \n', { format: 'lines', ignoreCase: true, trim: true }), 'a\n');
  is(await from('a\0b\0a\0', { zeroTerminated: true }), 'a\0b\0');
  is(await from('a\r\na\n', { binary: true }), 'a\r\na\n');
  is(await from('\xe9\n\xe9\n', { encoding: 'windows-1252' }), 'é\n');

  const [json, options] = ['{"u":{"id":1}}\n{\n{"u":{"id":1}}\n{}\n', { format: 'jsonl', key: 'u.id' }];
  const totals = {};
  const onProgress = (latest) => Object.assign(totals, latest);
  is(await from(json, { ...options, onError: 'skip', onProgress }), '{"u":{"id":1}}\n{}\n');
  const expected = { bytes: 35, records: 4, kept: 2, duplicates: 1, skipped: 1, missingKey: 1, malformed: 1 };
  for (const [name, value] of Object.entries({ ...expected, totalBytes: undefined })) is(totals[name], value, name);
  is(await from(json, { ...options, onError: 'keep' }), '{"u":{"id":1}}\n{\n{}\n');
  await assert.rejects(from(json, { ...options, onError: 'fail' }), coded('BAD_INPUT'));
  await assert.rejects(dedupe('in.csv', { key: 'town' }), coded('UNKNOWN_KEY'));
  await assert.rejects(dedupe('in.csv', { signal: AbortSignal.abort() }), { name: 'AbortError' });

  const values = [];
  for await (const batch of pool.intern('in.csv', { key: 'v' })) {
    values.push(...Array.from(batch, (handle) => store.text(handle)));
    store.releaseMany(batch);
  }
  is(values, ['a', 'b', 'a']);
  await pool.close();
}

async function redis(url) {
  const client = await (await import('redis')).createClient({ url }).connect();
  const options = { client, namespace: `library-${process.pid}`, ttlMs: 3_600_000, timeoutMs: 60_000 };
  const first = new RedisDedup({ ...options, claimId: 'job', local: new DedupStore() });
  is([await first.add('a'), await first.addMany(['a', 'b', 'b'])], [true, Uint8Array.of(0, 1, 0)]);
  is(await new RedisDedup(options).addMany(['a', 'c']), Uint8Array.of(0, 1));
  is(await new RedisDedup({ ...options, claimId: 'job' }).addMany(['a', 'c']), Uint8Array.of(1, 0));
  await client.close();
}

for (const part of [addedKeys, handles, time, snapshots, threads, records]) await part();
if (process.argv[2]) await redis(process.argv[2]);
console.log('done');
