// The command's Redis mode against one pipelined SET NX per record, on a server that is started here, on loopback.
import { command, dedupstore, peerScript } from '../harness/contenders.js';
import { findRedis, startRedis } from '../harness/redis-server.js';
import { type Medians, NOT_MEASURED, type Section } from '../harness/section.js';

export const title = 'Redis';

export async function run(section: Section): Promise<void> {
  const program = findRedis();
  const [ours, setNx] = program ? await compare(section, program) : [NOT_MEASURED, NOT_MEASURED];
  section.target('Redis mode against pipelined SET NX', setNx.ms / ours.ms, { atLeast: 5 });
}

async function compare(section: Section, program: string): Promise<Medians[]> {
  const { url, flushAll, stop } = await startRedis(program, section.options.scratch);
  const prepare = async () => {
    const workload = await section.workloads.get('repeats');
    return [
      { name: 'dedupstore --redis', argv: dedupstore('--redis', url, '--namespace', 'bench', workload.path) },
      { name: 'pipelined SET NX', peer: true, argv: peerScript('redis-set-nx', url, workload.path) },
    ].map((contender) => command(section, workload, { ...contender, before: flushAll }));
  };
  return section.compare('5M lines, 90% repeats', prepare).finally(stop);
}
