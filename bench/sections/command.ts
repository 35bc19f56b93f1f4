// The command against other ways to drop repeated lines, each as a whole process.
import { type CommandOptions, command, dedupstore, duckdb, peerScript } from '../harness/contenders.js';
import { runProcess, type Usage } from '../harness/process.js';
import type { Contender, Section } from '../harness/section.js';
import { AWK, type Workload } from '../workloads/files.js';

export const title = 'The command, on lines';

const START_UP_RUNS = 9;

export async function run(section: Section): Promise<void> {
  for (const { name, title, headline } of section.workloads.list()) {
    const prepare = async () => contenders(section, await section.workloads.get(name));
    const heading = `The command, as a whole process${section.options.file ? '' : `: ${linesLabel(section)} lines`}`;
    const [ours, , duck, script] = await section.compare(`Lines: ${title}`, prepare, {
      chart: headline ? { heading, panel: title } : undefined,
    });
    if (!headline) continue;
    section.target(`The command against DuckDB: ${title}`, duck.ms / ours.ms, { atLeast: 1.5 });
    section.target(`The command against the Set script: ${title}`, script.ms / ours.ms, { atLeast: 8 });
  }
  if (!section.options.file) await startUp(section);
}

function linesLabel(section: Section): string {
  return section.workloads.scaled(10_000_000).toLocaleString('en-US', { notation: 'compact' });
}

function contenders(section: Section, workload: Workload): Contender[] {
  const { path } = workload;
  // The user's file may hold carriage returns or a BOM, which the peers take as data.
  const flags = section.options.file ? ['--binary'] : [];
  const contender = (options: CommandOptions) => command(section, workload, options);
  return [
    contender({ name: 'dedupstore', argv: dedupstore(...flags, path) }),
    contender({ name: 'dedupstore -j 1', argv: dedupstore(...flags, '-j', '1', path) }),
    duckdb(section, workload, 'lines', 'unordered'),
    contender({ name: 'Set script', peer: true, argv: peerScript('set-lines', path) }),
    contender({ name: 'awk', peer: true, argv: [...AWK, path] }),
    contender({ name: 'sort -u', peer: true, argv: ['sort', '-u', path], check: 'unordered' }),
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
    { runs: 15 },
  );
}
