// What growth and reclamation cost: bytes per key, pauses, the heap under churn, and memory returned to the OS.
import { type TrialOptions, trial } from '../harness/contenders.js';
import type { CompareOptions, Section } from '../harness/section.js';

export const title = 'Memory, growth and pauses';

export async function run(section: Section): Promise<void> {
  const millions = (count: number) => section.workloads.scaled(count * 1_000_000);
  const compare = (title: string, trials: TrialOptions[], options?: CompareOptions) =>
    section.compare(title, () => trials.map((each) => trial(section, each)), options);

  const [small, large] = await compare('Growth: new 12-byte keys', [
    { name: 'addMany, 10M', run: 'batches.addMany', newKeys: millions(10) },
    { name: 'addMany, 100M', run: 'batches.addMany', newKeys: millions(100) },
    { name: 'addMany with digest, 10M', run: 'batches.addManyDigests', newKeys: millions(10) },
    { name: 'Set, 10M', peer: true, run: 'batches.set', newKeys: millions(10) },
  ]);
  section.target('Memory per 12-byte key, at 10M', small.bytesPerKey, { atMost: 40, unit: ' bytes' });
  section.target('Time per key at 100M keys, against 10M', large.nsPerKey / small.nsPerKey, { atMost: 1.5 });

  const stream = { keyCount: millions(10), heldKeys: millions(0.5) };
  // One interruption by the system sets a run's longest call, so this median needs more runs than most.
  const growth: TrialOptions = { name: 'add, while the table grows', run: 'latency.growStore', ...stream };
  const [growing] = await compare('Pauses: 10M single calls', [growth], { runs: 11 });
  await compare('Pauses: under churn, and in a Set', [
    { name: 'intern and release, while the sweeper runs', run: 'latency.churnStore', ...stream },
    { name: 'Set, while it grows', peer: true, run: 'latency.growSet', ...stream },
  ]);
  section.target('The longest call while growing to 10M keys', growing.longestMs, { atMost: 10, unit: ' ms' });

  const [churn] = await compare('Churn: 10M values of 16 to 256 bytes, 500,000 held', [
    { name: 'internMany and releaseMany', run: 'reclaim.churn', ...stream },
    { name: 'Map of reference counts', peer: true, run: 'reclaim.churnMap', ...stream },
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
