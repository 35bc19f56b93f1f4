// The command by key, on 1 GB of each record format. The first quarter of each file has nearly all its keys, so
// memory that follows the keys is about the same for both. The scripts are slow, and get only that quarter.
import { command, database, dedupstore, peerScript } from '../harness/contenders.js';
import { type Section, SLOW_PEER } from '../harness/section.js';
import type { Workload } from '../workloads/files.js';
import type { RecordFormat } from '../workloads/recipes.js';

export const title = 'The command, by key';

const FORMATS: { format: RecordFormat; label: string }[] = [
  { format: 'csv', label: 'CSV' },
  { format: 'jsonl', label: 'JSON Lines' },
];

export async function run(section: Section): Promise<void> {
  const byId = (workload: Workload) =>
    command(section, workload, { name: 'dedupstore', argv: dedupstore('--key', 'id', workload.path) });
  for (const { format, label } of FORMATS) {
    const parser = format === 'jsonl' ? 'JSON.parse' : 'csv-parse';
    const [ours] = await section.compare(`${label}: 1 GB, 500,000 keys`, async () => {
      const workload = await section.workloads.get(format);
      return [byId(workload), database(section, workload, 'duckdb', format)];
    });
    const [quarter, script] = await section.compare(`${label}: its first quarter`, async () => {
      const workload = await section.workloads.get(format, { share: 0.25 });
      const argv = peerScript(`set-${format}`, workload.path);
      return [byId(workload), command(section, workload, { name: `${parser} and Set`, ...SLOW_PEER, argv })];
    });
    section.target(`${label} by key, against ${parser} and Set`, script.ms / quarter.ms, { atLeast: 3 });
    section.target(`${label}: RSS on 1 GB, against its first quarter`, ours.rssMiB / quarter.rssMiB, { atMost: 1.25 });
  }
}
