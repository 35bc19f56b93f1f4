// Each mode of the command, with far less memory than its keys need.
import { rmSync } from 'node:fs';
import { command, dedupstore } from '../harness/contenders.js';
import type { Section } from '../harness/section.js';
import type { Mode } from '../workloads/generate.js';

export const title = 'Every mode, in memory and spilling to disk';

export async function run(section: Section): Promise<void> {
  const cap = `${Math.max(8, section.workloads.scaled(64))}M`;
  const state = section.scratchFile('spill.state');
  const before = () => rmSync(state, { force: true });
  const modes: { label: string; mode: Mode; flags: string[] }[] = [
    { label: 'the default mode', mode: 'first', flags: [] },
    { label: '--count', mode: 'count', flags: ['--count'] },
    ...(['last', 'unique', 'repeated'] as const).map((mode) => ({
      label: `--keep ${mode}`,
      mode,
      flags: ['--keep', mode],
    })),
    { label: 'a new --state', mode: 'first', flags: ['--state', state] },
  ];
  for (const { label, mode, flags } of modes) {
    const prepare = async () => {
      const workload = await section.workloads.get('spill', { mode });
      const capped = ['--max-memory', cap, '--temp-dir', section.options.scratch];
      return [
        { name: 'in memory', argv: dedupstore(...flags, workload.path) },
        { name: `--max-memory ${cap}`, argv: dedupstore(...flags, ...capped, workload.path) },
      ].map((contender) => command(section, workload, { ...contender, before }));
    };
    const [inMemory, spilled] = await section.compare(`20M lines, 10M distinct: ${label}`, prepare, { runs: 2 });
    section.target(`Spilling, ${label}: peak RSS`, spilled.rssMiB, { atMost: 256, unit: ' MiB' });
    section.target(`Spilling, ${label}: time, against in memory`, spilled.ms / inMemory.ms, { atMost: 4 });
  }
  before();
}
