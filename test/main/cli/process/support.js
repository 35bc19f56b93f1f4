// The command among other processes: shells, named pipes and namespaces.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { CLI, start } from '../../../support/processes.js';
import { waitUntil } from '../../../support/wait.js';

/** A test that is skipped, with the reason, on a machine where `probe` fails. */
function testNeeding(what, probe) {
  const isPossible = process.platform === 'linux' && spawnSync('bash', ['-c', probe]).status === 0;
  return (name, body) => test(name, ({ skip }) => (isPossible ? body(skip) : skip(`needs ${what}`)));
}

export const linuxTest = testNeeding('Linux', 'true');
export const rootTest = testNeeding('root and setpriv', 'setpriv --reuid 1234 true');
export const containerTest = testNeeding('the right to make namespaces', 'unshare -pfum --mount-proc true');

export const PERMISSION_FLAG = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

export const lines = (count) => `${Array.from({ length: count }, (_, i) => i + 1).join('\n')}\n`;

export const read = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

export const listing = (cwd) => readdirSync(cwd).sort();

function startForTest(argv, options) {
  const child = start(argv, { ...options, env: { ...process.env, NODE: process.execPath, CLI } });
  onTestFinished(() => child.kill('SIGKILL'));
  child.exited = once(child, 'exit').then(([status, signal]) => signal ?? status);
  return child;
}

const PRELUDE = 'dedupstore() { "$NODE" "$CLI" "$@"; }; set -o pipefail;';

/** In the script, `dedupstore` is the command, and so is `"$NODE" "$CLI"`. */
export const startShell = (script, cwd, options) =>
  startForTest(['bash', '-c', `${PRELUDE} ${script}`], { cwd, ...options });

export const shell = (script, cwd) => startShell(script, cwd, { input: '' }).ended;

/** The script is process 1, with mounts and a host name of its own. Killing the child kills the container. */
export const startContainer = (script, cwd, options) =>
  startForTest(['unshare', '-pfum', '--mount-proc', '--kill-child', 'bash', '-c', `${PRELUDE} ${script}`], {
    cwd,
    ...options,
  });

export const container = (script, cwd) => startContainer(script, cwd, { input: '' }).ended;

export function childOf(pid) {
  const parentOf = (name) => {
    try {
      return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${name}/status`, 'latin1'))[1]);
    } catch {
      return undefined;
    }
  };
  return Number(readdirSync('/proc').find((name) => /^\d+$/.test(name) && parentOf(name) === pid));
}

/** Makes a named pipe whose reader takes one byte and no more. Returns a wait for that byte. */
export function stalledPipe(cwd, name) {
  execFileSync('mkfifo', [name], { cwd });
  const fd = openSync(join(cwd, name), constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(fd));
  const hasByte = () => {
    try {
      return readSync(fd, Buffer.alloc(1)) === 1;
    } catch {
      return false;
    }
  };
  return () => waitUntil('the pipe is written to', hasByte);
}

export const untilTemporaryFile = (cwd) =>
  waitUntil('an output is open', () => listing(cwd).some((name) => name.endsWith('.tmp')));

/** Starts a run with `--state seen` that has printed `line`, and goes on until its input is ended. */
export async function holdState(startScript, cwd, { before = '', line = 'held' } = {}) {
  const child = startScript(`${before} exec "$NODE" "$CLI" --state seen`, cwd);
  child.stdin.write(`${line}\n`);
  await waitUntil('the state is held', () => child.printed() === `${line}\n`);
  return child;
}
