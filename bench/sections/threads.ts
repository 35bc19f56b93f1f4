// Batches from 1 to N threads on one store. `internMany` also counts references, which is what a hot key strains.
import { trial } from '../harness/contenders.js';
import { threadCounts } from '../harness/machine.js';
import { NOT_MEASURED, type Section } from '../harness/section.js';
import type { BatchMethod } from '../trials/threads.js';

export const title = 'The library, on several threads';

/** The target is close to the most that two threads can give, so the medians need more runs. */
const RUNS = 11;

const nameOf = (threads: number): string => (threads === 1 ? '1 thread' : `${threads} threads`);

export async function run(section: Section): Promise<void> {
  const steps = section.workloads.scaled(200_000_000);
  const idlers = () =>
    threadCounts().map((threads) => trial(section, { run: 'threads.spin', steps, threads, name: nameOf(threads) }));
  await section.compare('The machine: a loop that shares nothing', idlers, { runs: RUNS });
  for (const { name, title } of section.workloads.list()) {
    const methods: BatchMethod[] = ['unique', 'short'].includes(name) ? ['addMany'] : ['addMany', 'internMany'];
    for (const method of methods) {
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
}
