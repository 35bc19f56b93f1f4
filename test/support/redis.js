// Starts real Redis servers on loopback, alone or as a cluster, optionally behind proxies that lose replies or add TLS.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { createClient } from 'redis';
import { waitUntil } from './wait.js';

const HOST = '127.0.0.1';
const SLOT_COUNT = 16_384;
const PROGRAMS = process.env.REDIS_SERVER ? [process.env.REDIS_SERVER] : ['redis-server', 'valkey-server'];
const SERVER = PROGRAMS.find((name) => spawnSync(name, ['--version']).status === 0);

/** Whether a server is installed. If not it says so, or throws under `REQUIRE_REDIS=1`. */
export function hasRedis() {
  if (SERVER) return true;
  if (process.env.REQUIRE_REDIS === '1') throw new Error('REQUIRE_REDIS=1, but redis-server is not on the PATH');
  process.stderr.write('Skipping what needs Redis: redis-server is not on the PATH.\n');
  return false;
}

/** Resolves to the port, which the system chooses. */
export async function listen(server) {
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), 'close');
  return port;
}

/**
 * After `loseReplies(n)`, it cuts the connection halfway through each of the next n replies to a script.
 * With `tls`, the options of a TLS server, it collects the `serverNames` that clients send.
 */
async function startProxy(serverPort, tls) {
  const sockets = new Set();
  let toLose = 0;
  const server = (tls ? createTlsServer : createServer)({ ...tls }, (front) => {
    if (tls) proxy.serverNames.add(front.servername);
    const back = connect(serverPort, HOST);
    let sawScript = false;
    for (const [socket, other] of [
      [front, back],
      [back, front],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.destroy());
    }
    front.on('data', (chunk) => {
      sawScript ||= chunk.includes('EVAL');
      back.write(chunk);
    });
    back.on('data', (chunk) => {
      if (toLose === 0 || !sawScript || chunk.includes('NOSCRIPT')) return front.write(chunk);
      toLose--;
      proxy.lostReplies++;
      back.pause();
      front.write(chunk.subarray(0, chunk.length >> 1), () => front.destroy());
    });
  });
  const proxy = {
    port: await listen(server),
    lostReplies: 0,
    serverNames: new Set(),
    setCertificate: (certificate) => server.setSecureContext(certificate),
    loseReplies(count) {
      toLose = count;
    },
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return proxy;
}

/** Resolves to false if another program took a port between its choice and the server's start. */
function becomesReady(child) {
  return new Promise((resolve, reject) => {
    let log = '';
    child.stdout.on('data', (text) => {
      log += text;
      if (/Ready to accept connections|Sentinel ID is/.test(log)) resolve(true);
    });
    child.on('close', () => (log.includes('already in use') ? resolve(false) : reject(new Error(log))));
  });
}

/**
 * Resolves to `{ url, admin, proxy, pid, stop }`. `url` leads through the proxy, if there is one;
 * `admin` is a client that never does. `settings` are more of the server's own.
 */
export async function startRedis(options = {}) {
  const { password, tls, proxied = Boolean(tls), clustered = false, sentinel = false, settings } = options;
  const dir = mkdtempSync(join(tmpdir(), 'dedupstore-redis-'));
  const [port, busPort] = [await freePort(), await freePort()];
  const proxy = proxied ? await startProxy(port, tls) : undefined;
  const publicPort = proxy?.port ?? port;
  const config = { bind: HOST, port, dir, save: '', 'repl-diskless-sync-delay': 0, ...settings };
  if (password) Object.assign(config, { requirepass: password, masterauth: password });
  if (clustered) {
    Object.assign(config, {
      'cluster-enabled': 'yes',
      'cluster-port': busPort,
      'cluster-announce-ip': HOST,
      'cluster-announce-port': publicPort,
      'cluster-announce-bus-port': busPort,
    });
  }
  const args = Object.entries(config).flatMap(([name, value]) => [`--${name}`, String(value)]);
  if (sentinel) {
    writeFileSync(join(dir, 'sentinel.conf'), '');
    args.unshift(join(dir, 'sentinel.conf'), '--sentinel');
  }
  const child = spawn(SERVER, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const admin = createClient({ socket: { host: HOST, port }, password, RESP: 2 }).on('error', () => {});
  const stop = async () => {
    if (admin.isOpen) admin.destroy();
    proxy?.stop();
    process.off('exit', kill);
    kill();
    await closed;
    rmSync(dir, { recursive: true, force: true });
  };
  if (!(await becomesReady(child))) return stop().then(() => startRedis(options));
  await admin.connect();
  const credentials = password ? `:${encodeURIComponent(password)}@` : '';
  const url = `${tls ? 'rediss' : 'redis'}://${credentials}${tls ? 'localhost' : HOST}:${publicPort}`;
  return { url, port, busPort, admin, proxy, pid: child.pid, stop };
}

/** Three primaries. Resolves to `{ url, nodes, stop }`, where each node is as from `startRedis`. */
export async function startCluster(options = {}) {
  const nodes = await Promise.all([0, 1, 2].map(() => startRedis({ ...options, clustered: true })));
  const firstSlot = (i) => Math.floor((i * SLOT_COUNT) / nodes.length);
  for (const [i, node] of nodes.entries()) {
    await clusterCommand(node, 'ADDSLOTSRANGE', firstSlot(i), firstSlot(i + 1) - 1);
    await clusterCommand(node, 'SET-CONFIG-EPOCH', i + 1);
  }
  for (const [i, node] of nodes.entries()) {
    for (const other of nodes.slice(i + 1)) await clusterCommand(node, 'MEET', HOST, other.port, other.busPort);
  }
  for (const node of nodes) {
    await waitUntil('the cluster is up', async () => (await clusterCommand(node, 'INFO')).includes('cluster_state:ok'));
  }
  return { url: nodes[0].url, nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}

export function clusterCommand(node, ...args) {
  return node.admin.sendCommand(['CLUSTER', ...args.map(String)]);
}
