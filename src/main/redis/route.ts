// The way that requests take to Redis. To a single server that is just the client; a cluster's client needs help.
//
// It learns of a new primary when a node redirects it, and a dead or frozen node never does. (Version 6 also looks after
// failed reconnections, which a frozen node does not cause.) So while requests wait, every node is asked for its map of
// the slots, and the client is told to read one that differs from its own. That drops the lost node's connection, which
// fails the requests on it, and they are sent again.
//
// The client reads one map at a time, with no limit, so it can be stuck for good on a frozen node. Requests then go through
// a stand-in: a copy of the client, which closes with it.
import { setMaxListeners } from 'node:events';
import { connectionLogOf, forPlainClient } from './causes.js';
import type { ClusterClient, ClusterNode, NodeClient, RedisClient, SlotRange } from './client.js';
import { destroy, endpointOf, isCluster, withTimeout } from './client.js';

const SURVEY_INTERVAL_MS = 500;
const REDISCOVER_TIMEOUT_MS = 2000;
const STAND_IN_TIMEOUT_MS = 5000;

export interface Route {
  /** One attempt at a request. */
  send<T>(request: (client: RedisClient) => Promise<T>): Promise<T>;
  /** Says that requests are out, until the function that it returns is called. */
  watch(): () => void;
}

const routes = new WeakMap<RedisClient, Route>();

export function routeOf(client: RedisClient): Route {
  const known = routes.get(client);
  if (known) return known;
  const route = 'nodeByAddress' in client ? new ClusterRoute(client as ClusterClient) : directRoute(client);
  routes.set(client, route);
  return route;
}

/** A wrapper around a cluster's client may show no more of it than `masters`. */
function directRoute(client: RedisClient): Route {
  const fail = (error: unknown): never => {
    throw isCluster(client) ? error : forPlainClient(error);
  };
  return { send: (request) => request(client).catch(fail), watch: () => () => {} };
}

/** A client and the attempts that are out on it. */
class Leg {
  readonly client: ClusterClient;
  readonly #aborter = new AbortController();
  readonly #abortable: RedisClient;
  readonly #rejecters = new Set<(error: Error) => void>();

  constructor(client: ClusterClient) {
    this.client = client;
    setMaxListeners(0, this.#aborter.signal);
    this.#abortable = client.withCommandOptions({ abortSignal: this.#aborter.signal });
  }

  send<T>(request: (client: RedisClient) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#rejecters.add(reject);
      request(this.#abortable)
        .then(resolve, reject)
        .then(() => this.#rejecters.delete(reject));
    });
  }

  /** The signal stops the client from delivering an attempt much later, when it would claim a key for nobody. */
  abandon(): void {
    this.#aborter.abort();
    for (const reject of this.#rejecters) reject(new Error('a node of the cluster was replaced'));
  }
}

class ClusterRoute implements Route {
  readonly #client: ClusterClient;
  readonly #beingAsked = new WeakSet<ClusterNode>();
  /** Nodes that were put among the client's, and that it would not close. */
  readonly #guests = new Set<ClusterNode>();
  #leg: Leg;
  #isFollowing = false;
  #closesWithClient = false;

  constructor(client: ClusterClient) {
    this.#client = client;
    this.#leg = new Leg(client);
  }

  send<T>(request: (client: RedisClient) => Promise<T>): Promise<T> {
    return this.#leg.send(request).catch((error) => {
      const address = /^Cannot find node (\S+)$/.exec(error?.message)?.[1];
      if (!address) throw error;
      this.#introduce(address);
      return this.#leg.send(request);
    });
  }

  watch(): () => void {
    const timer = setInterval(() => this.#survey(), SURVEY_INTERVAL_MS);
    return () => clearInterval(timer);
  }

  /** A new node is on no map while it takes in its first slot, so the client cannot follow a redirection to it. */
  #introduce(address: string): void {
    const { client } = this.#leg;
    if (!client.isOpen || client.nodeByAddress.has(address)) return;
    const node = { ...endpointOf(address), address, id: '', readonly: false };
    client.nodeByAddress.set(address, node);
    this.#guests.add(node);
    this.#closeWithClient();
    const learnId = async (): Promise<void> => {
      node.id = String(await (await client.nodeClient(node)).clusterMyId());
    };
    learnId().catch(() => {});
  }

  #survey(): void {
    const { client } = this.#leg;
    if (!client.isOpen) return;
    const nodes = [...client.masters, ...client.replicas];
    for (const node of nodes) if (!this.#beingAsked.has(node)) void this.#ask(client, node);
    // With every known node gone, the client falls back on its root nodes.
    const anyClient = nodes[0]?.client;
    if (anyClient && nodes.every((node) => node.client?.isReady === false)) void this.#follow(anyClient);
  }

  async #ask(client: ClusterClient, node: ClusterNode): Promise<void> {
    this.#beingAsked.add(node);
    try {
      const witness = await client.nodeClient(node);
      const map = await witness.clusterSlots();
      if (client === this.#leg.client && !agrees(client, map)) void this.#follow(witness);
    } catch {
      // Another node will answer.
    } finally {
      this.#beingAsked.delete(node);
    }
  }

  async #follow(witness: NodeClient): Promise<void> {
    if (this.#isFollowing) return;
    this.#isFollowing = true;
    try {
      await rediscover(this.#leg.client, witness).catch(() => this.#useStandIn(witness));
    } catch {
      // The next survey tries again.
    } finally {
      this.#isFollowing = false;
    }
  }

  async #useStandIn(witness: NodeClient): Promise<void> {
    if (!this.#client.isOpen) return;
    const standIn = this.#client.duplicate({ rootNodes: [witness.options], minimizeConnections: true });
    connectionLogOf(
      standIn.on('error', () => {}),
      connectionLogOf(this.#client),
    );
    try {
      await withTimeout(standIn.connect(), STAND_IN_TIMEOUT_MS, () => new Error('no map of the slots'));
      if (!this.#client.isOpen) return;
      this.#closeWithClient();
      this.#switchTo(standIn);
    } finally {
      if (this.#leg.client !== standIn) destroy(standIn);
    }
  }

  #switchTo(client: ClusterClient): void {
    const previous = this.#leg;
    this.#leg = new Leg(client);
    previous.abandon();
    if (previous.client !== this.#client) destroy(previous.client);
  }

  #closeWithClient(): void {
    if (this.#closesWithClient) return;
    this.#closesWithClient = true;
    this.#client.on('disconnect', () => {
      this.#switchTo(this.#client);
      for (const guest of this.#guests) destroy(guest.client);
      this.#guests.clear();
    });
  }
}

function agrees(client: ClusterClient, map: readonly SlotRange[]): boolean {
  return map.every(({ from, to, master }) => {
    const address = `${master.host}:${master.port}`;
    for (let slot = Number(from); slot <= Number(to); slot++) {
      if (client.slots[slot]?.master.address !== address) return false;
    }
    return true;
  });
}

async function rediscover(client: ClusterClient, witness: NodeClient): Promise<void> {
  const reading = client._slots?.rediscover?.(witness);
  if (!reading) throw new Error('the client cannot be told to read the map');
  await withTimeout(reading, REDISCOVER_TIMEOUT_MS, () => new Error('the client is stuck'));
}
