// What the figures were measured on.
import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';

const HUGE_PAGES = '/sys/kernel/mm/transparent_hugepage/enabled';

export const CORES = availableParallelism();

export function describeMachine(): string {
  const hugePages = existsSync(HUGE_PAGES) && /\[(\w+)\]/.exec(readFileSync(HUGE_PAGES, 'utf8'))?.[1];
  return [
    `${CORES} cores of ${cpus()[0]?.model.trim() ?? process.arch}`,
    `${Math.round(totalmem() / 2 ** 30)} GiB`,
    `${type()} ${process.arch}${hugePages ? ` (huge pages: ${hugePages})` : ''}`,
    `Node ${process.versions.node}`,
  ].join(', ');
}

/** 1, 2, 4 and so on, ending with the number of cores. */
export function threadCounts(): number[] {
  const counts: number[] = [];
  for (let count = 1; count < CORES; count *= 2) counts.push(count);
  return [...counts, CORES];
}
