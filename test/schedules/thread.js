// A worker that plays its part in one schedule after another.
import { parentPort, workerData } from 'node:worker_threads';
import { Actor } from './actor.js';
import { scenarioNamed } from './scenarios.js';
import { Scheduler } from './scheduler.js';

const internals = await import(workerData.bundle);
const scheduler = new Scheduler(workerData.words);
scheduler.install(internals);
let stage;

parentPort.on('message', ({ setting, part, script, held }) => {
  if (setting) stage = { ...setting, internals, scheduler, scenario: scenarioNamed(setting.name) };
  const actor = new Actor(stage, part.thread, held);
  let failure;
  try {
    scheduler.play(part, () => {
      actor.attach();
      actor.perform(script);
      actor.detach();
    });
  } catch (error) {
    failure = error.stack;
  }
  actor.store?.close();
  parentPort.postMessage({ history: actor.history, held: actor.held, failure });
});
parentPort.postMessage('ready');
