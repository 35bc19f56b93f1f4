// The signals that end a run, and how the process then ends.
import { ifPossible } from '../../files/system-errors.js';

export function endingSignals(): NodeJS.Signals[] {
  const others: NodeJS.Signals[] = ['SIGQUIT', 'SIGALRM', 'SIGXCPU', 'SIGUSR2'];
  // Node's own flags can give these another meaning, as --report-on-signal does.
  return ['SIGINT', 'SIGTERM', 'SIGHUP', ...others.filter((signal) => process.listenerCount(signal) === 0)];
}

/** Dies of the signal itself, so that a shell's loop stops too. Process 1 cannot, and exits with the shell's number for it. */
export function dieOf(signal: NodeJS.Signals): never {
  process.removeAllListeners(signal);
  ifPossible(() => process.kill(process.pid, signal));
  process.exit(128 + (require('node:os') as typeof import('node:os')).constants.signals[signal]);
}
