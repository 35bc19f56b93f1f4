// `--count` against the databases' GROUP BY, each as a whole process.
import { command, database, dedupstore } from '../harness/contenders.js';
import type { Section } from '../harness/section.js';

export const title = 'The command, counting';

export async function run(section: Section): Promise<void> {
  for (const { name, title } of section.workloads.list()) {
    const prepare = async () => {
      const workload = await section.workloads.get(name, { mode: 'count' });
      return [
        command(section, workload, { name: 'dedupstore --count', argv: dedupstore('--count', workload.path) }),
        database(section, workload, 'clickhouse', 'counts'),
        database(section, workload, 'duckdb', 'counts'),
      ];
    };
    const chart = { heading: 'Counts of 10M lines', panel: title };
    const [ours, clickHouse, duckDb] = await section.compare(`Counts: ${title}`, prepare, { chart });
    const lead = Math.min(clickHouse.ms, duckDb.ms) / ours.ms;
    section.target(`--count against the faster database: ${title}`, lead, { atLeast: 2 });
  }
}
