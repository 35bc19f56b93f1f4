// What growth and reclamation cost: pauses, the heap under churn, and memory returned to the OS.
import { type TrialOptions, trial } from '../harness/contenders.js';
import { type Section, SLOW_PEER } from '../harness/section.js';

export const title = 'Pauses, and memory that comes back';

export async function run(section: Section): Promise<void> {
  const millions = (count: number) => section.workloads.scaled(count * 1_000_000);
  const compare = (title: string, trials: TrialOptions[]) =>
    section.compare(title, () => trials.map((each) => trial(section, each)));

  const stream = { keyCount: millions(10), heldKeys: millions(0.5) };
  const [growing] = await compare('Pauses: 10M single calls', [
    { name: 'add, while the table grows', run: 'latency.growStore', ...stream },
    { name: 'intern and release, while the sweeper runs', isSlow: true, run: 'latency.churnStore', ...stream },
    { name: 'Set, while it grows', ...SLOW_PEER, run: 'latency.growSet', ...stream },
  ]);
  section.target('The longest call while growing to 10M keys', growing.longestMs, { atMost: 10, unit: ' ms' });

  const [churn] = await compare('Churn: 10M values of 16 to 256 bytes, 500,000 held', [
    { name: 'internMany and releaseMany', isSlow: true, run: 'reclaim.churn', ...stream },
  ]);
  section.target('Peak heap under churn, less 16 MiB, against live bytes', (churn.heapMiB - 16) / churn.liveMiB, {
    atMost: 2,
  });

  const [released] = await compare('Release: 500 MB', [
    { name: 'releaseMany and collect', run: 'reclaim.release', bytes: millions(500) },
  ]);
  const keptPercent = (100 * released.keptMiB) / released.grownMiB;
  section.target('RSS kept after 500 MB is released and collected', keptPercent, { atMost: 20, unit: '%' });
}
