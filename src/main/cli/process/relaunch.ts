// Runs the command again as a child of this process, in the two cases that a running Node cannot mend:
//
// - Under `ulimit -v`. Node reserves 10 GiB of address space for each WebAssembly memory, unless it starts with a flag.
// - As process 1 of a container. No signal kills that, and an exit waits for any thread that a stalled pipe has blocked.
import { fstatSync } from 'node:fs';
import { ifPossible } from '../../files/system-errors.js';
import { lacksRoomForGuards, NO_GUARDS_FLAG } from './address-space.js';
import { dieOf, endingSignals } from './signals.js';

/** Holds the parent's process id. */
const PARENT_VARIABLE = 'DEDUPSTORE_PARENT';
const WATCH_MS = 100;

const parentPid = Number(process.env[PARENT_VARIABLE]);

/** A parent that gets SIGKILL cannot pass it on, and its child must not go on to replace files. */
export function endIfOrphaned(): void {
  if (parentPid && process.ppid !== parentPid) process.emit('SIGHUP', 'SIGHUP') || dieOf('SIGHUP');
}

/** Node hands a child only the descriptors that it is told to, and an argument such as `<(sort a)` names one. */
async function descriptorsFor(args: readonly string[]): Promise<(number | 'ignore')[]> {
  const { descriptorNamedBy } = await import('../../files/links.js');
  const paths = args.flatMap((arg) => [arg, arg.replace(/^(--[^=]*=|-[a-zA-Z]*?[oDx])/, '')]);
  const named = paths.map((path) => ifPossible(() => descriptorNamedBy(path)) ?? 0);
  const fds = [0, 1, 2, ...named.filter((fd) => ifPossible(() => fstatSync(fd)))];
  return Array.from({ length: Math.max(...fds) + 1 }, (_, fd) => (fds.includes(fd) ? fd : 'ignore'));
}

/** Ends as the child does. It returns only if no child can start. */
async function superviseChild(flags: readonly string[]): Promise<void> {
  let child: import('node:child_process').ChildProcess | undefined;
  const signals = endingSignals();
  const forward = (signal: NodeJS.Signals): unknown => (child?.pid ? child.kill(signal) : dieOf(signal));
  for (const signal of signals) process.on(signal, forward);
  const { spawn } = await import('node:child_process');
  const stdio = await descriptorsFor(process.argv.slice(2));
  // glibc would reserve 64 MiB of address space for each thread's allocations.
  const env = {
    ...(flags.length > 0 && { MALLOC_ARENA_MAX: '1' }),
    ...process.env,
    [PARENT_VARIABLE]: `${process.pid}`,
  };
  await new Promise((cannotStart) => {
    child = spawn(process.execPath, [...flags, ...process.execArgv, ...process.argv.slice(1)], { stdio, env });
    child.on('error', cannotStart);
    child.on('exit', (status, signal) => (signal ? dieOf(signal) : process.exit(status)));
  }).catch(() => {});
  for (const signal of signals) process.off(signal, forward);
}

/** Resolves if this process is to do the work. */
export async function relaunchIfNeeded(): Promise<void> {
  if (parentPid) {
    setInterval(endIfOrphaned, WATCH_MS).unref();
    return;
  }
  const flags = lacksRoomForGuards() && process.allowedNodeEnvironmentFlags.has(NO_GUARDS_FLAG) ? [NO_GUARDS_FLAG] : [];
  if (flags.length > 0 || process.pid === 1) await superviseChild(flags);
}
