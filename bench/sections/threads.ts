// Batches from 1 to N threads on one store. `internMany` also counts references, which is what a hot key strains.
import { trial } from '../harness/contenders.js';
import { threadCounts } from '../harness/machine.js';
import { NOT_MEASURED, type Section } from '../harness/section.js';
import type { BatchMethod } from '../trials/threads.js';
import { RECIPES } from '../workloads/recipes.js';

export const title = 'The library, on several threads';

const RUNS = 5;
const CASES: [BatchMethod, 'unique' | 'urls' | 'hot'][] = [
  ['addMany', 'unique'],
  ['internMany', 'urls'],
  ['internMany', 'hot'],
];

const nameOf = (threads: number): string => (threads === 1 ? '1 thread' : `${threads} threads`);

export async function run(section: Section): Promise<void> {
  const steps = section.workloads.scaled(100_000_000);
  const idlers = () =>
    threadCounts().map((threads) => trial(section, { run: 'threads.spin', steps, threads, name: nameOf(threads) }));
  await section.compare('The machine: a loop that shares nothing', idlers);
  const [own] = section.workloads.list();
  const cases = section.options.file
    ? (['addMany', 'internMany'] as const).map((method) => ({ method, ...own }))
    : CASES.map(([method, name]) => ({ method, name, title: RECIPES[name].title }));
  for (const { method, name, title } of cases) {
    const [one, two = NOT_MEASURED] = await section.compare(
      `${method}: ${title}`,
      async () => {
        const workload = await section.workloads.packed(name);
        return threadCounts().map((threads) =>
          trial(section, { run: 'threads.run', workload, method, threads, name: nameOf(threads) }),
        );
      },
      { runs: RUNS },
    );
    section.target(`Two threads against one, ${method}: ${title}`, one.nsPerKey / two.nsPerKey, { atLeast: 1.7 });
  }
}
