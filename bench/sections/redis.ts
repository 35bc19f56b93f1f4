// The command's Redis mode against one pipelined SET NX per record, on a server that is started here, on loopback.
import { hasRedis, startRedis } from '../../test/support/redis.js';
import { command, dedupstore, peerScript } from '../harness/contenders.js';

export const title = 'Redis';

export async function run(section) {
  const [ours, setNx] = hasRedis() ? await compare(section) : [{}, {}];
  section.target('Redis mode against pipelined SET NX', setNx.ms / ours.ms, { atLeast: 5 });
}

async function compare(section) {
  const { url, admin, stop } = await startRedis();
  const prepare = async () => {
    const workload = await section.workloads.get('repeats');
    return [
      { name: 'dedupstore --redis', argv: dedupstore('--redis', url, '--namespace', 'bench', workload.path) },
      { name: 'pipelined SET NX', peer: true, argv: peerScript('redis-set-nx', url, workload.path) },
    ].map((contender) => command(section, workload, { ...contender, before: () => admin.flushAll() }));
  };
  return section.compare('5M lines, 90% repeats', prepare).finally(stop);
}
