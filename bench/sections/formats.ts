// The command by key, on 1 GB of each record format. The first quarter of each file has nearly all its keys, so
// memory that follows the keys is about the same for both.
import { command, dedupstore, duckdb, peerScript } from '../harness/contenders.js';
import type { Section } from '../harness/section.js';
import type { RecordFormat } from '../workloads/recipes.js';

export const title = 'The command, by key';

const FORMATS: { format: RecordFormat; label: string }[] = [
  { format: 'csv', label: 'CSV' },
  { format: 'tsv', label: 'TSV' },
  { format: 'jsonl', label: 'JSON Lines' },
];

export async function run(section: Section): Promise<void> {
  for (const { format, label } of FORMATS) {
    const parser = format === 'jsonl' ? 'JSON.parse' : 'csv-parse';
    const prepare = async () => {
      const [whole, quarter] = [await section.workloads.get(format), await section.workloads.get(format, 0.25)];
      const script = peerScript(format === 'jsonl' ? 'set-jsonl' : 'set-csv', whole.path);
      return [
        command(section, whole, { name: 'dedupstore', argv: dedupstore('--key', 'id', whole.path) }),
        command(section, quarter, { name: 'dedupstore, first quarter', argv: dedupstore('--key', 'id', quarter.path) }),
        duckdb(section, whole, format, 'ids'),
        command(section, whole, { name: `${parser} and Set`, peer: true, argv: script }),
      ];
    };
    const [ours, quarter, , script] = await section.compare(`${label}: 1 GB, 500,000 keys`, prepare);
    section.target(`${label} by key, against ${parser} and Set`, script.ms / ours.ms, { atLeast: 3 });
    section.target(`${label}: RSS on 1 GB, against its first quarter`, ours.rssMiB / quarter.rssMiB, { atMost: 1.25 });
  }
}
