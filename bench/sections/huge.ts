// The command on more keys than one WebAssembly memory holds.
import { totalmem } from 'node:os';
import { command, dedupstore } from '../harness/contenders.js';
import type { Contender, Section } from '../harness/section.js';

export const title = 'Past 4 GiB';

/** With less, the default `--max-memory` would make the run spill. */
const NEEDED_BYTES = 12 * 2 ** 30;

export async function run(section: Section): Promise<void> {
  if (totalmem() < section.workloads.scaled(NEEDED_BYTES))
    return console.error('Skipping 200M keys: they need 12 GiB.');
  const perKey = async (name: string, recipe: 'unique' | 'huge'): Promise<Contender> => {
    const workload = await section.workloads.get(recipe);
    const whole = command(section, workload, { name, argv: dedupstore(workload.path) });
    const sample = async () => {
      const usage = await whole.sample();
      return { ...usage, nsPerKey: (usage.ms * 1e6) / workload.lines };
    };
    return { name, isSlow: recipe === 'huge', sample };
  };
  const [small, large] = await section.compare('The command on new 12-byte keys', async () => [
    await perKey('10M', 'unique'),
    await perKey('200M', 'huge'),
  ]);
  section.target('Time per key at 200M keys, against 10M', large.nsPerKey / small.nsPerKey, { atMost: 1.5 });
}
