// Runs seeded schedules, and stops at the first that fails, with the command that replays it.
//
//   node test/schedules/run.js [SCENARIO...] [--seed FIRST] [--count PER_SCENARIO] [--fault NAME]
//
// With `--stop OPERATION` or `--stop all`, each seed stops a thread at every step of that operation, or only `--at` one.
import { parseArgs } from 'node:util';
import { buildScheduled } from './build.js';
import { FAULTS } from './faults.js';
import { SCENARIO_NAMES, scenarioNamed } from './scenarios.js';
import { Stage } from './stage.js';

const options = Object.fromEntries(['seed', 'count', 'stop', 'at', 'fault'].map((name) => [name, { type: 'string' }]));
const { values, positionals } = parseArgs({ allowPositionals: true, options });
const [firstSeed, count] = [Number(values.seed ?? 1), Number(values.count ?? 1)];
if (values.fault && !FAULTS[values.fault]) throw new Error(`no fault "${values.fault}"`);
const stage = await Stage.open(await buildScheduled(FAULTS[values.fault]));
let played = 0;

async function play({ name }, seed, victim) {
  played++;
  try {
    return await stage.play(seed, victim);
  } catch (error) {
    const flags = `${victim ? ` --stop ${victim.name} --at ${victim.stopAt}` : ''}${values.fault ? ` --fault "${values.fault}"` : ''}`;
    console.log(`${error.message}\nReplay: node test/schedules/run.js ${name} --seed ${seed}${flags}`);
    process.exit(1);
  }
}

async function stopAtEachStep(scenario, seed) {
  const names = values.stop === 'all' ? Object.keys(scenario.mix) : [values.stop];
  for (const name of names) {
    for (let stopAt = Number(values.at ?? 1); (await play(scenario, seed, { name, stopAt })) && !values.at; ) stopAt++;
  }
}

for (const scenario of (positionals.length > 0 ? positionals : SCENARIO_NAMES).map(scenarioNamed)) {
  stage.use(scenario);
  for (let seed = firstSeed; seed < firstSeed + count; seed++)
    await (values.stop ? stopAtEachStep : play)(scenario, seed);
}
console.log(`${played} schedules passed`);
process.exit(0);
