// What the Redis tests share.
import { RedisDedup } from 'dedupstore/redis';
import { createClient, createCluster } from 'redis';
import { onTestFinished } from 'vitest';
import { startCluster, startRedis } from '../../support/redis.js';

let namespaceCount = 0;
export const newNamespace = () => `test${namespaceCount++}`;

export const numbered = (count, first = 0) => Array.from({ length: count }, (_, i) => `key-${first + i}`);

/** Each resolves to `{ url, nodes, stop }`. */
export const TOPOLOGIES = {
  async standalone(options) {
    const node = await startRedis(options);
    return { url: node.url, nodes: [node], stop: node.stop };
  },
  cluster: startCluster,
};

export async function connectTo({ url, nodes }, options) {
  const socket = { reconnectStrategy: 5 };
  const client =
    nodes?.length > 1
      ? createCluster({ rootNodes: [{ url }], defaults: { socket }, ...options })
      : createClient({ url, socket, ...options });
  onTestFinished(() => client.isOpen && client.destroy());
  return client.on('error', () => {}).connect();
}

/** A `RedisDedup` with a connection of its own, as on another machine. */
export async function machine(servers, options) {
  return new RedisDedup({ client: await connectTo(servers), ...options });
}

/** How often the servers have run SET. */
export async function setCount({ nodes }) {
  const infos = await Promise.all(nodes.map(({ admin }) => admin.info('commandstats')));
  return infos.reduce((sum, info) => sum + Number(/cmdstat_set:calls=(\d+)/.exec(info)?.[1] ?? 0), 0);
}

export const winners = (keys, fresh) => keys.filter((_, i) => fresh[i]);
