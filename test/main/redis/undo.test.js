// deleteMany: the order of calls, and what holds when Redis does not hear of it.
import { DedupStore } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasRedis, startRedis } from '../../support/redis.js';
import { connectTo, failure, machine, newNamespace } from './support.js';

describe.skipIf(!hasRedis())('deleteMany', () => {
  let server;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server?.stop());

  /** Each request goes through `line.carry`, which gets a function that sends it. */
  async function tapped(options) {
    const real = await connectTo(server);
    const line = { carry: (send) => send() };
    const tap =
      (method) =>
      (...args) =>
        line.carry(() => real[method](...args));
    const client = { isOpen: true, eval: tap('eval'), evalSha: tap('evalSha') };
    const namespace = newNamespace();
    return { line, nameOfA: `${namespace}:{e4}:a`, dedup: new RedisDedup({ client, namespace, ...options }) };
  }

  test.each([{}, { digest: true }, { ttlMs: 3_600_000 }])(
    'takes its turn among adds, with a store of %o',
    async (options) => {
      const dedup = await machine(server, { namespace: newNamespace(), local: new DedupStore(options) });
      const only = Uint8Array.of(1, 0);
      const calls = [dedup.addMany(['a', 'b']), dedup.deleteMany(['a', 'b'], only), dedup.deleteMany(['a'])];
      only.reverse();
      calls.push(dedup.add('a'), dedup.add('a'), dedup.add('b'), dedup.deleteMany([]));
      expect(await Promise.all(calls)).toEqual([Uint8Array.of(1, 1), 1, 0, true, false, false, 0]);
    },
  );

  test('refuses a wrong `only`, and deletes nothing', async () => {
    const dedup = await machine(server, { namespace: newNamespace() });
    await dedup.add('a');
    await expect(dedup.deleteMany(['a'], [1])).rejects.toThrow(TypeError);
    await expect(dedup.deleteMany(['a'], Uint8Array.of(1, 1))).rejects.toThrow(RangeError);
    expect(await dedup.add('a')).toBe(false);
  });

  test("leaves an earlier run's claim under the same claimId, until it has won it", async () => {
    const options = { namespace: newNamespace(), claimId: 'job' };
    await (await machine(server, options)).add('a');
    const rerun = await machine(server, options);
    expect([await rerun.deleteMany(['a']), await rerun.add('a'), await rerun.deleteMany(['a'])]).toEqual([0, true, 1]);
  });

  test('that fails leaves its keys, and no others, to be won again once', async () => {
    const local = new DedupStore();
    const { dedup, line } = await tapped({ local });
    await dedup.addMany(['a', 'b']);
    line.carry = () => Promise.reject(new Error('ERR no'));
    await expect(dedup.deleteMany(['a'])).rejects.toMatchObject(failure(/refused/));
    line.carry = (send) => send();
    for (const expected of [1, 0]) {
      local.flush();
      expect([...(await dedup.addMany(['a', 'b']))]).toEqual([expected, 0]);
    }
  });

  test('that a failover undoes leaves the key to be won again', async () => {
    const { dedup, nameOfA } = await tapped();
    await dedup.add('a');
    const claim = await server.admin.get(nameOfA);
    await dedup.deleteMany(['a']);
    await server.admin.set(nameOfA, claim);
    expect([await dedup.add('a'), await dedup.add('a')]).toEqual([true, false]);
  });

  test('that reaches Redis late does not undo a later claim', async () => {
    const { dedup, line, nameOfA } = await tapped();
    const sends = [];
    await dedup.add('a');
    line.carry = (send) => sends.push(send) && send();
    await dedup.deleteMany(['a']);
    const deletion = sends.at(-1);
    await dedup.add('a');
    await deletion();
    expect(await server.admin.exists(nameOfA)).toBe(1);
  });

  test('and adds that wait together fail with one outage', async () => {
    const { dedup, line } = await tapped({ timeoutMs: 20 });
    let requests = 0;
    line.carry = () => new Promise(() => requests++);
    const calls = ['a', 'b', 'c'].flatMap((key) => [dedup.add(key), dedup.deleteMany([key])]);
    for (const { reason } of await Promise.allSettled(calls)) expect(reason).toMatchObject(failure(/no answer/));
    expect(requests).toBe(1);
  });
});
