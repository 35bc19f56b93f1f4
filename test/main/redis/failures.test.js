// Wrong options, and servers that refuse, hang or are gone.
import { fileURLToPath } from 'node:url';
import { RedisDedup } from 'dedupstore/redis';
import { createClient } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasRedis, startRedis } from '../../support/redis.js';
import { connectTo, failure, machine, numbered } from './support.js';

const unconnected = () => createClient({ socket: { path: fileURLToPath(new URL('no.sock', import.meta.url)) } });

test.each([
  ['client', {}, TypeError],
  ['namespace', undefined, TypeError],
  ['namespace', '', TypeError],
  ['namespace', 'a{b}', TypeError],
  ['claimId', '', TypeError],
  ['local', new Set(), TypeError],
  ['ttlMs', '5', TypeError],
  ['ttlMs', 0, RangeError],
  ['timeoutMs', Number.NaN, RangeError],
])('%s: %o is refused by name', (name, value, type) => {
  const create = () => new RedisDedup({ client: unconnected(), namespace: 'n', [name]: value });
  expect(create).toThrow(type);
  expect(create).toThrow(name);
});

test('a wrong key, and a client that was never connected, reject', async () => {
  const dedup = new RedisDedup({ client: unconnected(), namespace: 'n' });
  await expect(dedup.add(7)).rejects.toThrow(TypeError);
  await expect(dedup.add('a')).rejects.toMatchObject(failure(/not connected/));
});

describe.skipIf(!hasRedis())('a server', () => {
  async function newServer() {
    const server = await startRedis();
    onTestFinished(server.stop);
    return server;
  }

  test('that is out of memory says so, and the same keys are won once it has room', async () => {
    const server = await newServer();
    const dedup = await machine(server, { namespace: 'n' });
    const keys = numbered(70_000);
    const usedBytes = Number(/used_memory:(\d+)/.exec(await server.admin.info('memory'))[1]);
    await server.admin.configSet('maxmemory', String(usedBytes + 2_000_000));
    await expect(dedup.addMany(keys)).rejects.toMatchObject(failure(/refused the request: OOM/));
    expect(await server.admin.dbSize()).toBeGreaterThan(0);
    await server.admin.configSet('maxmemory', '0');
    expect((await dedup.addMany(keys)).includes(0)).toBe(false);
  });

  test('that hangs is a timeout, and what it grants on waking is not lost', async () => {
    const server = await newServer();
    const dedup = await machine(server, { namespace: 'n', timeoutMs: 1000 });
    await dedup.add('before');
    process.kill(server.pid, 'SIGSTOP');
    await expect(dedup.add('a')).rejects.toMatchObject(failure(/no answer for 1 s/));
    process.kill(server.pid, 'SIGCONT');
    expect([...(await dedup.addMany(['a', 'before']))]).toEqual([1, 0]);
  });

  test('that is gone is a timeout', async () => {
    const server = await newServer();
    const dedup = new RedisDedup({ client: await connectTo(server), namespace: 'n', timeoutMs: 100 });
    await server.stop();
    await expect(dedup.add('a')).rejects.toMatchObject(failure(/no answer/));
  });
});
