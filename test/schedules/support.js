import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { SEED } from '../support/data.js';
import { node } from '../support/processes.js';

const RUN = fileURLToPath(new URL('./run.js', import.meta.url));

/** Resolves to how many schedules ran. They get a process of their own, whose clocks and atomics they take over. */
export async function expectToPass(count, ...args) {
  const { stdout, stderr } = await node([RUN, '--seed', `${(SEED - 1) * count + 1}`, '--count', `${count}`, ...args]);
  const passed = /^(\d+) schedules passed\n$/.exec(stdout + stderr);
  expect(passed, stdout + stderr).not.toBeNull();
  return Number(passed[1]);
}
