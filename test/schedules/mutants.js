// Shows that the schedules can fail: puts each fault into the kernel in turn, and expects a failure that replays.
// An argument picks the faults whose names match it.
import { fileURLToPath } from 'node:url';
import { node } from '../support/processes.js';
import { FAULTS } from './faults.js';

const RUN = fileURLToPath(new URL('./run.js', import.meta.url));
const MAX_SCHEDULES = 50_000;

const wanted = new RegExp(process.argv[2] ?? '');

for (const [fault, { scenario }] of Object.entries(FAULTS)) {
  if (!wanted.test(fault)) continue;
  const play = (...flags) => node([RUN, scenario, '--fault', fault, ...flags]);
  const { stdout, stderr } = await play('--count', String(MAX_SCHEDULES));
  const seed = /^Replay: .* --seed (\d+)/m.exec(stdout)?.[1];
  const [finding] = stdout.split('\n');
  const isCaught = seed !== undefined && (await play('--seed', seed)).stdout.startsWith(finding);
  console.log(isCaught ? `caught by seed ${seed}: ${fault}\n  ${finding}` : `MISSED: ${fault}\n${stdout}${stderr}`);
  if (!isCaught) process.exitCode = 1;
}
