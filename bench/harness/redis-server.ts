// Starts a Redis server of the benchmarks' own, on loopback, that saves nothing to disk.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { createClient } from 'redis';

const HOST = '127.0.0.1';

export interface RedisServer {
  url: string;
  flushAll(): Promise<unknown>;
  stop(): Promise<void>;
}

/** The server's program. If none is installed it says so, or throws under `REQUIRE_REDIS=1`. */
export function findRedis(): string | undefined {
  const program = ['redis-server', 'valkey-server'].find((name) => spawnSync(name, ['--version']).status === 0);
  if (program) return program;
  if (process.env.REQUIRE_REDIS === '1') throw new Error('REQUIRE_REDIS=1, but redis-server is not on the PATH');
  console.error('Skipping what needs Redis: redis-server is not on the PATH.');
  return undefined;
}

export async function startRedis(program: string, directory: string): Promise<RedisServer> {
  const port = await freePort();
  const args = ['--bind', HOST, '--port', String(port), '--dir', directory, '--save', ''];
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const closed = once(child, 'close').finally(() => process.off('exit', kill));
  let log = '';
  const ready = new Promise<boolean>((resolve) => {
    child.stdout.on('data', (text: Buffer) => {
      log += text;
      if (log.includes('Ready to accept connections')) resolve(true);
    });
  });
  if (!(await Promise.race([ready, closed.then(() => false)]))) {
    // Another program may take the port between its choice and the server's start.
    if (log.includes('already in use')) return startRedis(program, directory);
    throw new Error(log);
  }
  const url = `redis://${HOST}:${port}`;
  const admin = createClient({ url, RESP: 2 }).on('error', () => {});
  await admin.connect();
  const stop = async () => {
    if (admin.isOpen) admin.destroy();
    kill();
    await closed;
  };
  return { url, flushAll: () => admin.flushAll(), stop };
}

async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, HOST), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
