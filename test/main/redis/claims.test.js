// What RedisDedup promises, on a real server and on a real cluster.
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupStore } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { RESP_TYPES } from 'redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasRedis } from '../../support/redis.js';
import { openSlot } from '../../support/redis-cluster.js';
import { waitUntil } from '../../support/wait.js';
import {
  connectTo,
  failure,
  machine,
  newNamespace,
  numbered,
  setCount,
  TOPOLOGIES,
  VERSIONS,
  winners,
} from './support.js';

const HOUR_MS = 3_600_000;

describe.skipIf(!hasRedis()).each(Object.keys(TOPOLOGIES))('%s', (topology) => {
  let servers;
  beforeAll(async () => {
    servers = await TOPOLOGIES[topology]({ proxied: true });
  });
  afterAll(() => servers?.stop());

  const newMachine = (options) => machine(servers, { namespace: newNamespace(), ...options });
  const onEachNode = (action) => Promise.all(servers.nodes.map(action));

  test('the first of equal keys wins, and different bytes never merge', async () => {
    const dedup = await newMachine();
    const odd = [
      '',
      'é',
      Uint8Array.of(0xe9),
      Uint8Array.of(0xff),
      '\ud800',
      '\ud801',
      '{a}',
      '\r\n\0',
      'x'.repeat(1e5),
    ];
    expect([...(await dedup.addMany([...odd, Buffer.from('é'), '']))]).toEqual([...odd.map(() => 1), 0, 0]);
    const arrow = { data: Buffer.from('..é!{a}'), offsets: Uint32Array.of(2, 4, 5, 8) };
    expect([...(await dedup.addMany(arrow))]).toEqual([0, 1, 0]);
    expect(await dedup.addMany([])).toEqual(new Uint8Array());
  });

  test('among overlapping calls the earliest wins, with the keys that it had when it was made', async () => {
    const dedup = await newMachine();
    const reused = Buffer.from('a');
    const arrow = { data: reused, offsets: Uint32Array.of(0, 1) };
    const calls = [dedup.addMany(arrow), dedup.add('a'), dedup.add('b')];
    reused.write('b');
    await sleep(0);
    calls.push(dedup.add('b'), dedup.add('c'));
    expect(await Promise.all(calls)).toEqual([Uint8Array.of(1), false, true, false, true]);
  });

  test('three machines win each key once between them, while replies are lost', async () => {
    const namespace = newNamespace();
    const machines = await Promise.all([0, 1, 2].map(() => machine(servers, { namespace })));
    await onEachNode(({ proxy }) => proxy.loseReplies(8));
    const won = machines.map(async (dedup, i) => {
      const keys = numbered(6000, 2000 * i);
      return winners(keys, await dedup.addMany(keys));
    });
    expect((await Promise.all(won)).flat().sort()).toEqual(numbered(10_000).sort());
    expect(servers.nodes.map(({ proxy }) => proxy.lostReplies)).toEqual(servers.nodes.map(() => 8));
  });

  test('repeats stay on this machine, also those of keys that another won', async () => {
    const namespace = newNamespace();
    const [first, second] = [await machine(servers, { namespace }), await machine(servers, { namespace })];
    const keys = numbered(500);
    const before = await setCount(servers);
    for (const dedup of [first, second, first, second]) await dedup.addMany([...keys, ...keys]);
    expect((await setCount(servers)) - before).toBe(1000);
  });

  test('keys have the documented names, spread over the nodes, in their own namespace', async () => {
    const dedup = await newMachine({ namespace: 'läyout', claimId: 'job.7' });
    await dedup.addMany(['a', 'foobar', ...numbered(3000)]);
    const client = await connectTo(servers);
    // FNV-1a's published values for these two are e40c292c and bf9cf968.
    expect(await client.get('läyout:{e4}:a')).toMatch(/^[\w-]{12}\.0\.job\.7$/);
    expect(await client.pTTL('läyout:{bf}:foobar')).toBe(-1);
    for (const names of await onEachNode(({ admin }) => admin.keys('läyout:*'))) {
      expect(names.length).toBeGreaterThan(2400 / servers.nodes.length);
    }
    expect(await (await newMachine()).add('a')).toBe(true);
  });

  test('a rerun with the same claimId wins again what that job won, once, and nothing else', async () => {
    const namespace = newNamespace();
    const run = async (claimId, keys) =>
      winners(keys, await (await machine(servers, { namespace, claimId })).addMany(keys));
    await run('job', ['mine']);
    await run('other.job', ['theirs']);
    await run(undefined, ['nameless']);
    expect(await run(undefined, ['mine', 'nameless'])).toEqual([]);
    const local = new DedupStore();
    const rerun = await machine(servers, { namespace, claimId: 'job', local });
    expect([...(await rerun.addMany(['mine', 'theirs', 'nameless', 'new', 'mine']))]).toEqual([1, 0, 0, 1, 0]);
    local.flush();
    expect([...(await rerun.addMany(['mine', 'new']))]).toEqual([0, 0]);
  });

  test('a call that fails loses no answer, although Redis granted its keys', async () => {
    const namespace = newNamespace();
    const client = await connectTo(servers);
    let isBroken = true;
    const loseReply =
      (method) =>
      async (...args) => {
        const reply = await client[method](...args);
        if (isBroken) throw new Error('ERR the reply was lost');
        return reply;
      };
    const lossy = Object.assign(Object.create(client), { eval: loseReply('eval'), evalSha: loseReply('evalSha') });
    const local = new DedupStore();
    const dedup = new RedisDedup({ client: lossy, namespace, local });
    for (const key of ['a', 'b']) await expect(dedup.add(key)).rejects.toMatchObject({ code: 'ERR_DEDUP_REDIS' });
    isBroken = false;
    expect(await (await machine(servers, { namespace })).add('a')).toBe(false);
    expect(await dedup.add('c')).toBe(true);
    for (const expected of [1, 0]) {
      local.flush();
      expect([...(await dedup.addMany(['a', 'b', 'c']))]).toEqual([expected, expected, 0]);
    }
  });

  test.each([
    ['the default store', undefined],
    ['a store that never forgets', {}],
    ['a store with a longer ttlMs', { ttlMs: HOUR_MS }],
    ['a digest store', { ttlMs: HOUR_MS, digest: true }],
  ])('an answer from %s does not outlive the key in Redis', async (_, storeOptions) => {
    const namespace = newNamespace();
    const client = await connectTo(servers);
    const local = storeOptions && new DedupStore(storeOptions);
    const dedup = new RedisDedup({ client, namespace, ttlMs: HOUR_MS, local });
    await (await machine(servers, { namespace, ttlMs: HOUR_MS })).add('a');
    // One connection carries both, so the key has 300 ms left when the claim arrives.
    const [, fresh] = await Promise.all([client.pExpire(`${namespace}:{e4}:a`, 300), dedup.add('a')]);
    expect(fresh).toBe(false);
    await waitUntil('the key has expired', async () => !(await client.exists(`${namespace}:{e4}:a`)));
    expect([await dedup.add('a'), await dedup.add('a')]).toEqual([true, false]);
    expect(await client.pTTL(`${namespace}:{e4}:a`)).toBeGreaterThan(HOUR_MS / 2);
  });

  test('keys in the local store count as seen, and a full store changes no answer', async () => {
    const local = new DedupStore({ maxBytes: 8 * 2 ** 20 });
    local.add('known');
    expect(() => {
      for (let i = 0; ; i++) local.intern(`${i}`.padEnd(1000));
    }).toThrow(expect.objectContaining({ code: 'ERR_DEDUP_FULL' }));
    const dedup = await newMachine({ local });
    const keys = numbered(200).map((key) => key.padEnd(1000));
    expect(winners(['known', ...keys], await dedup.addMany(['known', ...keys]))).toEqual(keys);
    expect(winners(keys, await dedup.addMany(keys))).toEqual([]);
  });

  test("works after the scripts are flushed, and under the client's own protocol and type mapping", async () => {
    const typeMapping = { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String };
    for (const RESP of [2, 3]) {
      await onEachNode(({ admin }) => admin.scriptFlush());
      const client = await connectTo(servers, { RESP, commandOptions: { typeMapping } });
      const local = new DedupStore();
      expect([...(await new RedisDedup({ client, namespace: newNamespace(), local }).addMany(['a', 'a']))]).toEqual([
        1, 0,
      ]);
      expect(local.has('a')).toBe(true);
    }
  });

  test('deleteMany gives up its own claims, those that `only` marks, and counts them while replies are lost', async () => {
    const namespace = newNamespace();
    const [mine, theirs] = [await machine(servers, { namespace }), await machine(servers, { namespace })];
    const keys = [...numbered(3000), 'é', ''];
    await theirs.add(keys[0]);
    await mine.add(keys[1]);
    const fresh = await mine.addMany(keys);
    await onEachNode(({ proxy }) => proxy.loseReplies(2));
    expect(await mine.deleteMany(keys, fresh)).toBe(keys.length - 2);
    expect(winners(keys, await theirs.addMany(keys))).toEqual(keys.slice(2));
    expect(await mine.deleteMany([...keys, ...keys])).toBe(1);
    expect(winners(keys, await mine.addMany(keys))).toEqual([keys[1]]);
  });

  test.runIf(topology === 'cluster').each(VERSIONS)(
    'calls are answered while a slot is half moved, and when it has moved, with client %i',
    async (version) => {
      const namespace = newNamespace();
      const dedup = new RedisDedup({ client: await connectTo(servers, { version }), namespace });
      const keys = numbered(6000);
      await (await machine(servers, { namespace })).addMany(keys.slice(0, 2000));
      const [from, to] = servers.nodes;
      const slot = await openSlot(from, to, namespace);
      await slot.moveKeys(2);
      const fresh = await dedup.addMany(keys.slice(0, 4000));
      expect(winners(keys, fresh)).toEqual(keys.slice(2000, 4000));
      expect(await from.admin.info('errorstats')).toMatch(/TRYAGAIN/);
      expect(await dedup.deleteMany(keys)).toBe(2000);
      const [, again] = await Promise.all([slot.finish(), dedup.addMany(keys)]);
      expect(winners(keys, again)).toEqual(keys.slice(2000));
    },
  );

  test.runIf(topology === 'cluster')('a plain client is told at once that the server is sharded', async () => {
    const dedup = await machine({ url: servers.url }, { namespace: newNamespace(), timeoutMs: HOUR_MS });
    await expect(dedup.addMany(numbered(9))).rejects.toMatchObject(failure(/sharded.*createCluster/));
    const oneByOne = async () => {
      for (const key of numbered(100)) await dedup.add(key);
    };
    await expect(oneByOne()).rejects.toMatchObject(failure(/sharded.*createCluster/));
  });

  test("one node's ACL that lacks PTTL is found before any node sets a key", async () => {
    const { admin } = servers.nodes.at(-1);
    const dedup = await newMachine();
    const before = await setCount(servers);
    onTestFinished(() => admin.aclSetUser('default', '+pttl'));
    await admin.aclSetUser('default', '-pttl');
    await expect(dedup.addMany(numbered(500))).rejects.toMatchObject(failure(/ACL does not allow PTTL/));
    expect(await setCount(servers)).toBe(before);
  });
});
