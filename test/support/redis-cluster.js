// What happens to a cluster in service: it gets replicas and new nodes, its slots move, and its primaries are lost.
import { RESP_TYPES } from 'redis';
import { clusterCommand, startCluster, startRedis } from './redis.js';
import { waitUntil } from './wait.js';

const HOST = '127.0.0.1';
/** Short enough for a test, and long enough that a loaded machine does not pass for a failure. */
const FAILOVER_SETTINGS = { 'cluster-node-timeout': 4000, 'cluster-replica-validity-factor': 0 };

const idOf = (node) => clusterCommand(node, 'MYID');

/** Starts a node that has no slots, and resolves to it once it and all of `nodes` know each other. */
export async function addNode(nodes, options) {
  const added = await startRedis({ ...options, clustered: true });
  const all = [...nodes, added];
  const ids = await Promise.all(all.map(idOf));
  for (const node of nodes) await clusterCommand(added, 'MEET', HOST, node.port, node.busPort);
  for (const node of all) {
    await waitUntil('the nodes have met', async () => {
      const known = await clusterCommand(node, 'NODES');
      return ids.every((id) => known.includes(id)) && (await clusterCommand(node, 'INFO')).includes('state:ok');
    });
  }
  return added;
}

/** Three primaries, and as the `replica` of each one more node. Resolves to `{ url, nodes, stop }`. */
export async function startSixNodes() {
  const options = { settings: FAILOVER_SETTINGS };
  const { url, nodes } = await startCluster(options);
  const primaries = [...nodes];
  nodes.push(...(await Promise.all(primaries.map(() => addNode(primaries, options)))));
  for (const [i, primary] of primaries.entries()) {
    primary.replica = nodes[3 + i];
    await clusterCommand(primary.replica, 'REPLICATE', await idOf(primary));
  }
  for (const node of nodes) {
    await waitUntil(
      'all know the replicas',
      async () => (await clusterCommand(node, 'NODES')).match(/slave/g)?.length === 3,
    );
  }
  for (const { replica } of primaries) {
    await waitUntil('it has caught up', async () =>
      (await replica.admin.info('replication')).includes('link_status:up'),
    );
  }
  return { url, nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}

/** Resolves when `witness` names the primary's replica as a primary. */
export function replaced(primary, witness) {
  const line = new RegExp(`:${primary.replica.port}@\\S+ (myself,)?master `);
  return waitUntil('the replica has taken over', async () => line.test(await clusterCommand(witness, 'NODES')));
}

/** Starts to move the slot in which `from` has the most keys of the namespace. It stays open until `finish`. */
export async function openSlot(from, to, namespace) {
  const tags = (await from.admin.keys(`${namespace}:*`)).map((name) => /{..}/.exec(name)[0]);
  const counts = new Map();
  for (const tag of tags) counts.set(tag, (counts.get(tag) ?? 0) + 1);
  const [fullest] = [...counts].sort((a, b) => b[1] - a[1])[0];
  const slot = await clusterCommand(from, 'KEYSLOT', fullest);
  const [fromId, toId] = await Promise.all([from, to].map(idOf));
  await clusterCommand(to, 'SETSLOT', slot, 'IMPORTING', fromId);
  await clusterCommand(from, 'SETSLOT', slot, 'MIGRATING', toId);
  const moveKeys = async (count) => {
    const names = await from.admin
      .withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer })
      .sendCommand(['CLUSTER', 'GETKEYSINSLOT', String(slot), String(count)]);
    await from.admin.sendCommand(['MIGRATE', HOST, String(to.port), '', '0', '60000', 'KEYS', ...names]);
  };
  const finish = async () => {
    await moveKeys(1_000_000);
    for (const node of [to, from]) await clusterCommand(node, 'SETSLOT', slot, 'NODE', toId);
  };
  return { moveKeys, finish };
}
