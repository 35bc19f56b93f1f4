// Turns the command's `--redis URL` into a client. The server says whether it is part of a cluster.
//
// No error from here holds the URL's password, in its message or in a cause.
import { DedupError } from '../../shared/errors.js';
import type { RedisClient } from './claim-script.js';
import { isRefusal, reasonOf, withTimeout } from './retry.js';

/** A server that was never reached is reported quickly. One that was is tried for as long as a request waits. */
const FIRST_CONNECT_RETRIES = 3;
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_RECONNECT_PAUSE_MS = 500;

export interface Connection {
  readonly client: RedisClient;
  close(): Promise<void>;
}

interface Connectable extends RedisClient {
  on(event: 'error', listener: (error: unknown) => void): unknown;
  connect(): Promise<unknown>;
  destroy(): void;
}

export async function connectRedis(url: string): Promise<Connection> {
  const { host, tls, username, password } = parseUrl(url);
  const { createClient, createCluster } = await importRedis();
  let connected = false;
  const reconnectStrategy = (retries: number, cause: Error): number | false =>
    (connected || (retries < FIRST_CONNECT_RETRIES && !isRefusal(cause))) &&
    Math.min(20 * 2 ** retries, MAX_RECONNECT_PAUSE_MS);
  const socket = tls ? { reconnectStrategy, tls } : { reconnectStrategy };

  const seed = createClient({ url, socket, RESP: 2 });
  let client: Connectable = seed;
  const close = async (): Promise<void> => {
    if (client.isOpen) client.destroy();
  };
  const connect = async (): Promise<void> => {
    await open(seed);
    const hello = await seed.sendCommand<string[]>(['HELLO']);
    if (hello[hello.indexOf('mode') + 1] !== 'cluster') return;
    seed.destroy();
    client = createCluster({ rootNodes: [{ url }], defaults: { username, password, socket }, RESP: 2 });
    await open(client);
  };
  try {
    await withTimeout(connect(), CONNECT_TIMEOUT_MS, () => new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`));
  } catch (error) {
    await close();
    // A server that does not know a command quotes its arguments.
    const reason = password ? reasonOf(error).replaceAll(password, '***') : reasonOf(error);
    throw new DedupError('ERR_DEDUP_REDIS', `cannot connect to Redis at ${host}: ${reason}`);
  }
  connected = true;
  return { client, close };
}

function open(client: Connectable): Promise<unknown> {
  // A lost connection also fails the requests that were on it, and they report it.
  client.on('error', () => {});
  return client.connect();
}

function parseUrl(url: string): { host: string; tls: boolean; username?: string; password?: string } {
  try {
    const { protocol, host, pathname, search, hash, username, password } = new URL(url);
    // An unescaped / ? or # in a password would make its start pass for the host.
    if (/^rediss?:$/.test(protocol) && host && /^(\/\d*)?$/.test(pathname + search + hash)) {
      return {
        host,
        tls: protocol === 'rediss:',
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || undefined,
      };
    }
  } catch {
    // The parser's error quotes the URL.
  }
  throw new TypeError(
    'the Redis URL must be redis[s]://[user:password@]host[:port][/db], the password percent-encoded',
  );
}

async function importRedis(): Promise<typeof import('redis')> {
  try {
    return await import('redis');
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new DedupError('ERR_DEDUP_REDIS', 'the redis package is not installed: run "npm install redis"', { cause });
  }
}
