// Runs the command, or any other Node program, in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = `${ROOT}dist/cli.cjs`;

/** The child gets a promise `ended` of `{ status, signal, bytes, stdout, stderr }`. With no `input`, stdin stays open. */
export function start([file, ...args], { input, ...options } = {}) {
  const child = spawn(file, args, options);
  const [stdout, stderr] = [[], []];
  child.stdout?.on('data', (piece) => stdout.push(piece));
  child.stderr?.on('data', (piece) => stderr.push(piece));
  child.stdin?.on('error', () => {});
  if (input !== undefined) child.stdin?.end(input);
  child.printed = () => String(Buffer.concat(stdout));
  child.ended = once(child, 'close').then(([status, signal]) => {
    const bytes = Buffer.concat(stdout);
    return { status, signal, bytes, stdout: String(bytes), stderr: String(Buffer.concat(stderr)) };
  });
  return child;
}

export const run = (argv, options) => start(argv, { input: '', ...options }).ended;

export const node = (args, options) => run([process.execPath, ...args], options);

export const dedupstore = (args, options) => node([CLI, ...args], options);

/** Runs an ES module's source in the package's root, with `gc`. Resolves to the JSON that it prints. */
export async function evaluate(source, flags = []) {
  const args = ['--expose-gc', ...flags, '--input-type=module', '-e', source];
  const { status, signal, stdout, stderr } = await node(args, { cwd: ROOT });
  if (status !== 0 || stderr) throw new Error(`ended with ${signal ?? status}:\n${stderr}`);
  return JSON.parse(stdout);
}
