// Starts the command for the length of a test. It is apart from processes.js, which also runs outside vitest.
import { onTestFinished } from 'vitest';
import { CLI, start } from './processes.js';

export function startCommand(args, options) {
  const child = start([process.execPath, CLI, ...args], options);
  onTestFinished(() => child.kill('SIGKILL'));
  return child;
}
