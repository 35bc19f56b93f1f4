// Turns the command's `--redis URL` into a client. The server says whether it is part of a cluster.
//
// No error from here holds the password, in its message or in a cause.
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupError } from '../../shared/errors.js';
import { type Address, parseUrl, socketTo } from './address.js';
import { type ConnectionLog, connectionLogOf, isCertificateError, isRefusal, reasonOf } from './causes.js';
import { type ClusterClient, destroy, type RedisClient, withTimeout } from './client.js';

/** A server that was never reached is reported quickly. One that was is tried for as long as a request waits. */
const FIRST_CONNECT_RETRIES = 3;
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_RECONNECT_PAUSE_MS = 500;
/** How long a run's start waits for the rest of the primaries, once one has answered. */
const STRAGGLER_MS = 1000;

export interface Connection {
  readonly client: RedisClient;
  close(): Promise<void>;
}

interface Connectable extends RedisClient {
  on(event: 'error', listener: () => void): unknown;
  connect(): Promise<unknown>;
  destroy(): void;
}

type Redis = typeof import('redis');

/** `password` is for a URL that has none. */
export async function connectRedis(url: string, password: string | undefined): Promise<Connection> {
  const parsed = parseUrl(url);
  const address = { ...parsed, password: parsed.password ?? password };
  const connector = new Connector(await importRedis(), address);
  const close = async (): Promise<void> => connector.close();
  try {
    const silence = () => new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`);
    return { client: await withTimeout(connector.connect(), CONNECT_TIMEOUT_MS, silence), close };
  } catch (error) {
    const reason = connector.explain(error);
    await close();
    throw new DedupError('ERR_DEDUP_REDIS', `cannot connect to Redis at ${address.label}: ${reason}`);
  }
}

class Connector {
  readonly #redis: Redis;
  readonly #address: Address;
  readonly #log: ConnectionLog = { error: undefined, count: 0 };
  #client: Connectable | undefined;
  #stage: 'seed' | 'nodes' | 'running' = 'seed';

  constructor(redis: Redis, address: Address) {
    this.#redis = redis;
    this.#address = address;
  }

  async connect(): Promise<RedisClient> {
    const { database } = this.#address;
    const seed = this.#redis.createClient({ ...this.#optionsWith(socketTo(this.#address)), database, RESP: 2 });
    await this.#open(seed);
    const hello = await seed.sendCommand<string[]>(['HELLO']);
    const [mode, role] = ['mode', 'role'].map((field) => hello[hello.indexOf(field) + 1]);
    this.#log.error = undefined;
    if (mode === 'sentinel') throw new Error('the server is a Sentinel: give the URL of the primary');
    if (mode !== 'cluster' && role === 'replica')
      throw new Error('the server is a replica: give the URL of the primary');
    const client = mode === 'cluster' ? await this.#connectCluster() : seed;
    this.#stage = 'running';
    return client;
  }

  close(): void {
    destroy(this.#client);
  }

  /** The client reports a cluster that it cannot enter, and a timeout reports anything, with no word of why. */
  explain(error: unknown): string {
    const cause = isRefusal(error) || isCertificateError(error) ? error : (this.#log.error ?? error);
    const reason = reasonOf(cause);
    if (this.#stage === 'nodes') return `a node of its cluster: ${reason}`;
    if (!/ECONNRESET|EPIPE|closed unexpectedly|Connection timeout|socket disconnected/.test(reason)) return reason;
    return `${reason} (${this.#address.usesTls ? 'a port without TLS needs redis://' : 'a TLS port needs rediss://'})`;
  }

  async #connectCluster(): Promise<RedisClient> {
    this.close();
    const cluster = this.#redis.createCluster({
      rootNodes: [{ socket: socketTo(this.#address) }],
      defaults: this.#optionsWith({}),
      // What this returns joins the options of the node's socket.
      nodeAddressMap: (announced) => socketTo(this.#address, announced),
      // Otherwise a primary that is down would hold up the reading of every map that still names it.
      minimizeConnections: true,
      RESP: 2,
    });
    await this.#open(cluster);
    this.#stage = 'nodes';
    await reachPrimaries(cluster as unknown as ClusterClient);
    return cluster;
  }

  #optionsWith(socket: object) {
    const { username, password } = this.#address;
    const reconnectStrategy = (retries: number, cause: Error): number | false =>
      this.#triesAgain(retries, cause) && Math.min(20 * 2 ** retries, MAX_RECONNECT_PAUSE_MS);
    return { username, password, socket: { ...socket, reconnectStrategy } };
  }

  #triesAgain(retries: number, cause: Error): boolean {
    if (this.#stage === 'running') return true;
    if (isRefusal(cause) || isCertificateError(cause)) return false;
    return this.#stage === 'nodes' || retries < FIRST_CONNECT_RETRIES;
  }

  #open(client: Connectable): Promise<unknown> {
    this.#client = client;
    // A lost connection also fails the requests that were on it, and they report it.
    client.on('error', () => {});
    connectionLogOf(client, this.#log);
    return client.connect();
  }
}

/** Rejects if one refuses. One that is silent may be about to be replaced, which requests wait for. */
async function reachPrimaries(cluster: ClusterClient): Promise<void> {
  if (cluster.masters.length === 0) throw new Error('no slot is assigned to any node');
  const connections = cluster.masters.map(async (node) => cluster.nodeClient(node));
  const patience = Promise.any(connections).then(() => sleep(STRAGGLER_MS, undefined, { ref: false }));
  await Promise.race([Promise.all(connections), patience]);
}

async function importRedis(): Promise<Redis> {
  // Node's loader stops following symbolic links, such as pnpm's, if the process last called `stat` on a pipe.
  statSync(process.execPath, { throwIfNoEntry: false });
  try {
    return await import('redis');
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new DedupError('ERR_DEDUP_REDIS', 'the redis package is not installed: run "npm install redis"', { cause });
  }
}
