// Saving, with its flush to disk, and loading, each against adding the same keys with `addMany`.
import { trial } from '../harness/contenders.js';
import type { Section } from '../harness/section.js';

export const title = 'Snapshots';

export async function run(section: Section): Promise<void> {
  const keyCount = section.workloads.scaled(10_000_000);
  const [{ addMs, saveMs, loadMs }] = await section.compare('10M 12-byte keys', () => [
    trial(section, { name: 'dedupstore', run: 'snapshot.run', keyCount }),
  ]);
  section.target('Saving 10M keys, against adding them', saveMs / addMs, { atMost: 2 });
  section.target('Loading 10M keys, against adding them', loadMs / addMs, { atMost: 2 });
}
