// What the Redis tests share.
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RedisDedup } from 'dedupstore/redis';
import * as redis6 from 'redis';
import * as redis5 from 'redis5';
import { expect, onTestFinished } from 'vitest';
import { temporaryDirectory } from '../../support/files.js';
import { CLI, ROOT, start } from '../../support/processes.js';
import { startCluster, startRedis } from '../../support/redis.js';

export const CLIENTS = { 5: redis5, 6: redis6 };
export const VERSIONS = [5, 6];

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

export async function connectTo({ url, nodes }, { version = 6, ...options } = {}) {
  const { createClient, createCluster } = CLIENTS[version];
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

export const failure = (pattern) => ({ code: 'ERR_DEDUP_REDIS', message: expect.stringMatching(pattern) });

/** Resolves to what `starting` does, and stops it when the test ends. */
export async function forThisTest(starting) {
  const servers = await starting;
  onTestFinished(servers.stop);
  return servers;
}

/** The command of a copy of the package that has version 5 of the client beside it. */
function commandWithVersion5() {
  const directory = temporaryDirectory();
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(directory, name), { recursive: true });
  mkdirSync(join(directory, 'node_modules'));
  const link = (name, target) => symlinkSync(join(ROOT, 'node_modules', target), join(directory, 'node_modules', name));
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'))).dependencies)) link(name, name);
  link('redis', 'redis5');
  return join(directory, 'dist/cli.cjs');
}

/** Starts the command, with its standard input open. */
export function startRun(url, { version = 6, namespace = newNamespace(), env, flags = [] } = {}) {
  const command = version === 5 ? commandWithVersion5() : CLI;
  const argv = [process.execPath, command, '--redis', url, '--namespace', namespace, ...flags];
  const child = start(argv, { env: { ...process.env, ...env } });
  onTestFinished(() => child.kill('SIGKILL'));
  return child;
}

export const toInput = (lines) => `${lines.join('\n')}\n`;

export async function finish(child, lines) {
  child.stdin.end(toInput(lines));
  const { status, stdout, stderr } = await child.ended;
  return { status, stderr, lines: stdout.split('\n').slice(0, -1) };
}
