// The command against other ways to drop repeated lines, each as a whole process.
import { type CommandOptions, command, database, dedupstore, peerScript } from '../harness/contenders.js';
import { CORES } from '../harness/machine.js';
import { runProcess, type Usage } from '../harness/process.js';
import { type Contender, type Section, SLOW_PEER } from '../harness/section.js';
import { AWK, type Workload, type WorkloadName } from '../workloads/files.js';

export const title = 'The command, on lines';

const START_UP_RUNS = 5;
/** Against the faster of the two databases. */
const LEADS: Partial<Record<WorkloadName, number>> = { unique: 3.5, short: 2.5, urls: 3 };

export async function run(section: Section): Promise<void> {
  const heading = section.options.file ? 'Distinct lines' : 'Distinct lines of 10M';
  for (const { name, title } of section.workloads.list()) {
    const prepare = async () => contenders(section, await section.workloads.get(name));
    const options = { chart: { heading, panel: title }, runs: 9 };
    const [ours, alone, clickHouse, duckDb, script] = await section.compare(`Lines: ${title}`, prepare, options);
    const lead = Math.min(clickHouse.ms, duckDb.ms) / ours.ms;
    section.target(`The command against the faster database: ${title}`, lead, { atLeast: LEADS[name] ?? 1 });
    section.target(`The command against the Set script: ${title}`, script.ms / ours.ms, { atLeast: 8 });
    section.target(`Time on ${CORES} threads, against -j 1: ${title}`, ours.ms / alone.ms, { atMost: 0.6 });
  }
  if (!section.options.file) await startUp(section);
}

function contenders(section: Section, workload: Workload): Contender[] {
  const { path } = workload;
  // The user's file may hold carriage returns or a BOM, which the peers take as data.
  const flags = section.options.file ? ['--binary'] : [];
  const contender = (options: CommandOptions) => command(section, workload, options);
  return [
    contender({ name: 'dedupstore', argv: dedupstore(...flags, path) }),
    contender({ name: 'dedupstore -j 1', argv: dedupstore(...flags, '-j', '1', path) }),
    database(section, workload, 'clickhouse', 'lines'),
    database(section, workload, 'duckdb', 'lines'),
    contender({ name: 'Set script', ...SLOW_PEER, argv: peerScript('set-lines', path) }),
    contender({ name: 'awk', ...SLOW_PEER, argv: [...AWK, path] }),
    contender({ name: 'sort -u', ...SLOW_PEER, argv: ['sort', '-u', path], check: 'unordered' }),
  ];
}

/** One start is too short to time well, so a sample is the median of several. */
function medianOfSeveral({ sample, ...contender }: Contender<Usage>): Contender<Usage> {
  const several = async () => {
    const samples: Usage[] = [];
    for (let i = 0; i < START_UP_RUNS; i++) samples.push(await sample());
    return samples.sort((a, b) => a.ms - b.ms)[START_UP_RUNS >> 1];
  };
  return { ...contender, sample: several };
}

async function startUp(section: Section): Promise<void> {
  await section.compare(
    'Start-up: ten lines',
    async () => {
      const workload = await section.workloads.get('tiny');
      const idle = () => runProcess([process.execPath, '-e', '0'], `${workload.stem}.idle`);
      return [
        command(section, workload, { name: 'dedupstore', argv: dedupstore(workload.path) }),
        { name: 'node -e 0', sample: idle },
        command(section, workload, { name: 'awk', peer: true, argv: [...AWK, workload.path] }),
      ].map(medianOfSeveral);
    },
    { runs: 9 },
  );
}
