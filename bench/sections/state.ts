// What it costs to keep keys between runs: the command's `--state`, and the library's `save` and `load`.
import { rmSync } from 'node:fs';
import { command, dedupstore, trial } from '../harness/contenders.js';
import { runProcess } from '../harness/process.js';
import type { Contender, Section } from '../harness/section.js';
import { fingerprintsOf, writeSettled } from '../workloads/files.js';
import { chunksOf } from '../workloads/fingerprints.js';
import { writeKey12 } from '../workloads/recipes.js';

export const title = 'State and snapshots';

export async function run(section: Section): Promise<void> {
  const [plain, , tenLines] = await section.compare('A state of 10M 12-byte keys', () => runsWithState(section), {
    runs: 9,
  });
  section.target('Ten lines against a state of 10M keys, against those keys', tenLines.ms / plain.ms, { atMost: 0.5 });

  const keyCount = section.workloads.scaled(10_000_000);
  const [{ addMs, saveMs, loadMs }] = await section.compare('A snapshot of 10M 12-byte keys', () => [
    trial(section, { name: 'addMany, save and load', run: 'snapshot.run', keyCount }),
  ]);
  section.target('Saving 10M keys, against adding them', saveMs / addMs, { atMost: 2 });
  section.target('Loading 10M keys, against adding them', loadMs / addMs, { atMost: 2 });
}

function lineOf(id: number): Buffer {
  const line = Buffer.alloc(13, '\n');
  writeKey12(line, 0, id);
  return line;
}

async function runsWithState(section: Section): Promise<Contender[]> {
  const workload = await section.workloads.get('unique');
  const [state, saved, path] = ['state', 'saved.state', 'ten.txt'].map((name) => section.scratchFile(name));
  await runProcess(dedupstore('--state', saved, workload.path), section.scratchFile('output'));
  // The state has the first five, so a run that ignored it would be wrong.
  const lines = Array.from({ length: 10 }, (_, i) => lineOf(workload.lines - 5 + i));
  writeSettled(path, lines);
  const ten = { ...workload, expected: fingerprintsOf(() => lines.slice(5)) };
  return [
    command(section, workload, { name: 'its keys, with no state', argv: dedupstore(workload.path) }),
    command(section, workload, {
      name: 'its keys, into a new state',
      argv: dedupstore('--state', state, workload.path),
      before: () => rmSync(state, { force: true }),
    }),
    command(section, ten, {
      name: 'ten lines against it, five new',
      argv: dedupstore('--state', state, path),
      before: () => writeSettled(state, chunksOf(saved)),
    }),
  ];
}
