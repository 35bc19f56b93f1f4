// Reads the command's `--redis URL`, and says how to reach that server and the other nodes of its cluster.
import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { type Endpoint, endpointOf } from './client.js';

const DEFAULT_PORT = 6379;

export interface Address extends Endpoint {
  /** The host and port as the URL has them, for messages. */
  readonly label: string;
  readonly usesTls: boolean;
  readonly database: number;
  readonly username: string | undefined;
  readonly password: string | undefined;
}

export function parseUrl(url: string): Address {
  try {
    const { protocol, host, hostname, port, pathname, search, hash, username, password } = new URL(url);
    // An unescaped / ? or # in a password would make its start pass for the host.
    if (/^rediss?:$/.test(protocol) && host && /^(\/\d*)?$/.test(pathname + search + hash)) {
      return {
        label: host,
        host: hostname.replace(/^\[(.*)\]$/, '$1'),
        port: port ? Number(port) : DEFAULT_PORT,
        usesTls: protocol === 'rediss:',
        database: Number(pathname.slice(1)),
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

/** The options of a socket to the `seed`, or to the node of its cluster that is `announced` as `host:port`. */
export function socketTo(seed: Address, announced?: string): Endpoint {
  const node = announced ? endpointOf(announced) : seed;
  // A node that does not know its own address announces none.
  const host = node.host === '' || node.host === 'null' ? seed.host : node.host;
  return { host, port: node.port, ...(seed.usesTls && { tls: true, ...identityOf(host, seed.host) }) };
}

/** Node sends no server name unless it is given one, and TLS does not allow an address as one. */
function identityOf(host: string, seedHost: string): ConnectionOptions {
  const name = [host, seedHost].find((candidate) => !isIP(candidate));
  if (name === undefined) return {};
  const servername = name.replace(/\.$/, '');
  if (name === host) return { servername };
  // Such a node's certificate may be for the cluster's name, or for its own address.
  return {
    servername,
    checkServerIdentity: (_, cert) => checkServerIdentity(host, cert) && checkServerIdentity(name, cert),
  };
}
