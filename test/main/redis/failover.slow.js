// A cluster that loses primaries, or gains a node, in the middle of a run.
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisDedup } from 'dedupstore/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { clusterCommand, hasRedis, startCluster } from '../../support/redis.js';
import { addNode, openSlot, replaced, startSixNodes } from '../../support/redis-cluster.js';
import { waitUntil } from '../../support/wait.js';
import { CLIENTS, finish, forThisTest, numbered, startRun, toInput, VERSIONS, winners } from './support.js';

const kill = (node) => process.kill(node.pid, 'SIGKILL');
const freeze = (node) => process.kill(node.pid, 'SIGSTOP');
const thaw = (node) => process.kill(node.pid, 'SIGCONT');

/** Calls `step` with new keys over and over, while each of `events` runs and a few times after it. Resolves to all keys. */
async function feedThrough(events, step) {
  let count = 0;
  const next = async () => {
    count += 2000;
    await step(numbered(2000, count - 2000));
  };
  await next();
  for (const event of events) {
    let isOver = false;
    const feeding = (async () => {
      for (let after = 0; after < 3; after += isOver) await next();
    })();
    const happening = sleep(50).then(event);
    await Promise.all([feeding, happening.finally(() => (isOver = true))]);
  }
  return numbered(count);
}

/** The first is the node that clients are given. */
const losses = ([first, second, third]) => [
  () => kill(first) && replaced(first, third),
  () => freeze(second) && replaced(second, third),
  () => thaw(second) && replaced(second, second),
];

describe.skipIf(!hasRedis()).each(VERSIONS)('with client %i', (version) => {
  /** With the client's own defaults. */
  async function connect({ url }, options) {
    const client = CLIENTS[version].createCluster({ rootNodes: [{ url }], ...options }).on('error', () => {});
    onTestFinished(() => client.isOpen && client.destroy());
    await client.connect();
    return { client, dedup: new RedisDedup({ client, namespace: 'n' }) };
  }

  const expectAllWon = async (dedup, keys) => expect(winners(keys, await dedup.addMany(keys))).toEqual(keys);

  test('the command prints every line while one primary is killed and another frozen', async () => {
    const { url, nodes } = await forThisTest(startSixNodes());
    const run = startRun(url, { version });
    const lines = await feedThrough(losses(nodes), async (keys) => {
      run.stdin.write(toInput([...keys, ...keys]));
      await waitUntil('they are printed', () => run.exitCode !== null || run.printed().endsWith(`${keys.at(-1)}\n`));
      if (run.exitCode !== null) throw new Error((await run.ended).stderr);
    });
    expect(await finish(run, lines)).toEqual({ status: 0, stderr: '', lines });
  });

  test.each([{}, { useReplicas: true, RESP: 3 }, { minimizeConnections: true }])(
    'RedisDedup wins every key meanwhile, on a client of %o',
    async (options) => {
      const cluster = await forThisTest(startSixNodes());
      const { client, dedup } = await connect(cluster, options);
      await feedThrough(losses(cluster.nodes), (keys) => expectAllWon(dedup, keys));
      expect(client.isOpen).toBe(true);
    },
  );

  test.each([kill, freeze])('the command starts while a primary is lost to %o', async (lose) => {
    const { url, nodes } = await forThisTest(startSixNodes());
    lose(nodes[1]);
    const lines = numbered(5000);
    expect(await finish(startRun(url, { version }), lines)).toEqual({ status: 0, stderr: '', lines });
  });

  test('a client that is stuck on a frozen node is stood in for, until it closes', async () => {
    const cluster = await forThisTest(startSixNodes());
    const [frozen, other] = cluster.nodes;
    const { client, dedup } = await connect(cluster);
    const witness = await client.nodeClient(client.masters.find(({ port }) => port === frozen.port));
    freeze(frozen);
    // What it does by itself if a node redirects it and then freezes.
    client._slots.rediscover(witness).catch(() => {});
    const keys = numbered(5000);
    await expectAllWon(dedup, keys);
    expect(await dedup.deleteMany(keys)).toBe(keys.length);
    thaw(frozen);
    await waitUntil('the client has recovered', () => client.masters.every(({ port }) => port !== frozen.port));
    await expectAllWon((await connect(cluster)).dedup, keys);
    const connections = async () => (await other.admin.clientList()).length;
    const before = await connections();
    client.destroy();
    await waitUntil('both have closed their connections', async () => (await connections()) <= before - 2);
  });

  test('a run goes on while a new node takes in its first slot', async () => {
    const cluster = await forThisTest(startCluster());
    const added = await forThisTest(addNode(cluster.nodes));
    const { client, dedup } = await connect(cluster);
    const keys = numbered(20_000);
    await expectAllWon(dedup, keys.slice(0, 5000));
    const slot = await openSlot(cluster.nodes[0], added, 'n');
    await slot.moveKeys(5);
    const run = await finish(startRun(cluster.url, { version, namespace: 'n' }), keys.slice(0, 10_000));
    expect(run).toEqual({ status: 0, stderr: '', lines: keys.slice(5000, 10_000) });
    expect(winners(keys, await dedup.addMany(keys.slice(0, 15_000)))).toEqual(keys.slice(10_000, 15_000));
    client.destroy();
    await waitUntil('the connection to the new node is closed', async () => {
      return (await added.admin.clientList()).every(({ cmd }) => !/eval|asking|myid/.test(cmd));
    });
    const later = (await connect(cluster)).dedup;
    const [fresh] = await Promise.all([later.addMany(keys), slot.finish()]);
    expect(winners(keys, fresh)).toEqual(keys.slice(15_000));
    expect(await clusterCommand(added, 'SLOTS')).toContainEqual([
      expect.any(Number),
      expect.any(Number),
      expect.arrayContaining([added.port]),
    ]);
  });
});
