// While a machine is suspended, its wall clock and Redis go on, and the store's clock does not.
import { DedupStore } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { hasRedis, startRedis } from '../../support/redis.js';
import { connectTo, machine, newNamespace, setCount } from './support.js';

const MINUTE_MS = 60_000;
const ttlMs = 60 * MINUTE_MS;

describe.skipIf(!hasRedis())('after a suspension', () => {
  let server;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server?.stop());
  afterEach(() => vi.restoreAllMocks());

  function moveWallClock(byMs) {
    const now = vi.isMockFunction(Date.now) ? Date.now.getMockImplementation() : Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => now() + byMs);
  }

  async function suspend(forMs) {
    moveWallClock(forMs);
    for (const name of await server.admin.keys('*')) {
      await server.admin.pExpire(name, (await server.admin.pTTL(name)) - forMs);
    }
  }

  test.each([
    ['the default store', undefined],
    ['a given store', { ttlMs }],
    ['a digest store', { ttlMs, digest: true }],
  ])('%s forgets what Redis has, and still answers for the rest', async (_, options) => {
    const dedup = await machine(server, {
      namespace: newNamespace(),
      ttlMs,
      local: options && new DedupStore(options),
    });
    await dedup.add('old');
    await suspend(40 * MINUTE_MS);
    await dedup.add('young');
    await suspend(40 * MINUTE_MS);
    const before = await setCount({ nodes: [server] });
    expect([...(await dedup.addMany(['old', 'young']))]).toEqual([1, 0]);
    expect((await setCount({ nodes: [server] })) - before).toBe(1);
  });

  test("a store keeps its owner's keys and values, and ages once for all who use it", async () => {
    const local = new DedupStore({ ttlMs });
    const options = { namespace: newNamespace(), ttlMs, local };
    const first = await machine(server, options);
    local.add('excluded');
    const handle = local.intern('value');
    await first.add('a');
    await suspend(40 * MINUTE_MS);
    const second = await machine(server, options);
    expect([await second.add('excluded'), await first.add('excluded')]).toEqual([false, false]);
    await suspend(40 * MINUTE_MS);
    expect(await (await machine(server, options)).add('a')).toBe(true);
    expect(local.intern('value')).toBe(handle);
  });

  test('that came while a reply was on its way, the reply is not kept', async () => {
    const real = await connectTo(server);
    const thenSuspend =
      (method) =>
      async (...args) => {
        const reply = await real[method](...args);
        await suspend(2 * ttlMs);
        return reply;
      };
    const client = { isOpen: true, eval: thenSuspend('eval'), evalSha: thenSuspend('evalSha') };
    const local = new DedupStore({ ttlMs });
    expect(await new RedisDedup({ client, namespace: newNamespace(), ttlMs, local }).add('a')).toBe(true);
    expect(local.has('a')).toBe(false);
  });

  test('a wall clock that was set back earlier hides nothing', async () => {
    const dedup = await machine(server, { namespace: newNamespace(), ttlMs });
    moveWallClock(-10 * ttlMs);
    await dedup.add('a');
    await suspend(2 * ttlMs);
    expect(await dedup.add('a')).toBe(true);
  });
});
