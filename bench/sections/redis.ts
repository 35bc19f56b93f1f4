// The command's Redis mode against one pipelined SET NX per record, on a server that is started here, on loopback.
import { command, dedupstore, peerScript } from '../harness/contenders.js';
import { testSupport } from '../harness/paths.js';
import { type Medians, NOT_MEASURED, type Section, SLOW_PEER } from '../harness/section.js';

export const title = 'Redis';

interface RedisSupport {
  hasRedis(): boolean;
  startRedis(): Promise<{ url: string; admin: { flushAll(): Promise<unknown> }; stop(): Promise<void> }>;
}

export async function run(section: Section): Promise<void> {
  const redis = await testSupport<RedisSupport>('redis');
  const [ours, setNx] = redis.hasRedis() ? await compare(section, redis) : [NOT_MEASURED, NOT_MEASURED];
  section.target('Redis mode against pipelined SET NX', setNx.ms / ours.ms, { atLeast: 5 });
}

async function compare(section: Section, redis: RedisSupport): Promise<Medians[]> {
  const { url, admin, stop } = await redis.startRedis();
  const prepare = async () => {
    const workload = await section.workloads.get('repeats');
    return [
      { name: 'dedupstore --redis', argv: dedupstore('--redis', url, '--namespace', 'bench', workload.path) },
      { name: 'pipelined SET NX', ...SLOW_PEER, argv: peerScript('redis-set-nx', url, workload.path) },
    ].map((contender) => command(section, workload, { ...contender, before: () => admin.flushAll() }));
  };
  return section.compare('5M lines, 90% repeats', prepare).finally(stop);
}
