// What must be undone however the run ends. Each action is synchronous, so that it can run from a signal handler.
import { ifPossible } from '../../files/system-errors.js';
import { stayResponsive } from '../../output/descriptor.js';
import { dieOf, endingSignals } from './signals.js';
import { restoreStandardInput } from './standard-streams.js';

/** How long a signal waits for a run that has begun to rename its files. */
const GRACE_MS = 700;

const actions: (() => unknown)[] = [];
let isHandling = false;
let isCommitted = false;
let lastAction: (() => Promise<unknown>) | undefined;

export function cleanUp(): void {
  // The others must still run if one fails, and the run's own error is the one to report.
  for (const action of actions.splice(0).reverse()) ifPossible(action);
}

function end(signal: NodeJS.Signals): void {
  cleanUp();
  ifPossible(restoreStandardInput);
  dieOf(signal);
}

function onSignal(signal: NodeJS.Signals): void {
  const action = signal === 'SIGINT' || signal === 'SIGTERM' ? lastAction : undefined;
  lastAction = undefined;
  if (isCommitted) setTimeout(end, GRACE_MS, signal);
  else if (action) action().finally(() => end(signal));
  else end(signal);
}

/** Until the first call, a signal ends the process at once, as by default. */
export function handleSignals(): void {
  if (isHandling) return;
  isHandling = true;
  stayResponsive();
  for (const signal of endingSignals()) process.on(signal, onSignal);
  process.on('exit', cleanUp);
}

export function onExit(action: () => unknown): void {
  actions.push(action);
  handleSignals();
}

/** The first SIGINT or SIGTERM waits for `action`. A second signal does not. */
export function beforeEnding(action: () => Promise<unknown>): void {
  lastAction = action;
  handleSignals();
}

/**
 * Lets a signal that has arrived end the run, and makes later ones wait: a run that has replaced a file should succeed.
 * Ctrl-C also ends the program that feeds this one, and Node reports that end of input before the signal.
 */
export async function commit(): Promise<void> {
  if (!isHandling) return;
  // Between two of these the event loop polls once, wherever it stands now.
  for (let turn = 0; turn < 2; turn++) await new Promise(setImmediate);
  isCommitted = true;
}
