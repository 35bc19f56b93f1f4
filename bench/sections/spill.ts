// The command with far less memory than its keys need.
import { command, dedupstore } from '../harness/contenders.js';
import type { Section } from '../harness/section.js';

export const title = 'Spilling to disk';

export async function run(section: Section): Promise<void> {
  const limit = `${Math.max(8, section.workloads.scaled(64))}M`;
  const [inMemory, spilled] = await section.compare('20M lines, 10M distinct', async () => {
    const workload = await section.workloads.get('spill');
    const flags = ['--max-memory', limit, '--temp-dir', section.options.scratch];
    return [
      command(section, workload, { name: 'in memory', argv: dedupstore(workload.path) }),
      command(section, workload, { name: `--max-memory ${limit}`, argv: dedupstore(...flags, workload.path) }),
    ];
  });
  section.target('Spilling: peak RSS', spilled.rssMiB, { atMost: 256, unit: ' MiB' });
  section.target('Spilling: time, against in memory', spilled.ms / inMemory.ms, { atMost: 4 });
}
