// What must be undone however the run ends. Each action is synchronous, so that it can run from a signal handler.

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const actions: (() => unknown)[] = [];

export function cleanUp(): void {
  for (const action of actions.splice(0).reverse()) {
    try {
      action();
    } catch {
      // The others must still run, and the run's own error is the one to report.
    }
  }
}

/** Dies of the same signal, so that a shell's loop stops too. */
function onSignal(signal: NodeJS.Signals): void {
  cleanUp();
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}

/** Until the first call, a signal ends the process at once, as by default. */
export function onExit(action: () => unknown): void {
  if (actions.push(action) > 1) return;
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.on('exit', cleanUp);
}
