// Runs a process, and measures it from outside.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, rmSync } from 'node:fs';

/** What is measured of a whole process. */
export interface Usage {
  ms: number;
  /** Only where GNU time is installed. */
  rssMiB?: number;
}

const TIME_LIMIT_MS = 300_000;
const GNU_TIME = ['time', 'gtime'].find((name) => spawnSync(name, ['--version']).stdout?.includes('GNU'));

// These two slow the start of every Node process, which would flatter ratios to `node -e 0`.
const { NODE_EXTRA_CA_CERTS: _certificates, NODE_OPTIONS: _options, ...inherited } = process.env;
const env = { ...inherited, LC_ALL: 'C' };

/** Runs `argv` with its output going to a file. Resolves to its wall time, and its peak RSS if GNU time is installed. */
export async function runProcess(argv: string[], output: string, cwd?: string): Promise<Usage> {
  const usage = `${output}.usage`;
  const [file, ...args] = GNU_TIME ? [GNU_TIME, '-f', '%M', '-o', usage, ...argv] : argv;
  const fd = openSync(output, 'w');
  const startMs = performance.now();
  // In a group of its own, so that a kill reaches the contender as well as `time`.
  const child = spawn(file, args, { stdio: ['ignore', fd, 'pipe'], env, cwd, detached: true });
  closeSync(fd);
  const kill = () => child.pid && process.kill(-child.pid, 'SIGKILL');
  const timer = setTimeout(kill, TIME_LIMIT_MS);
  process.on('exit', kill);
  let stderr = '';
  child.stderr?.on('data', (text: Buffer) => {
    stderr += text;
  });
  const [status, signal] = await once(child, 'close').finally(() => {
    clearTimeout(timer);
    process.off('exit', kill);
  });
  const ms = performance.now() - startMs;
  if (ms >= TIME_LIMIT_MS) throw new Error(`stopped after ${TIME_LIMIT_MS / 1000} s`);
  if (status !== 0) {
    const reason = /^\w*Error\b.*/m.exec(stderr)?.[0] ?? stderr.trim().split('\n')[0];
    throw new Error(`failed: ${reason.slice(0, 120) || signal || status}`);
  }
  if (!GNU_TIME) return { ms };
  const rssMiB = Number(readFileSync(usage, 'utf8')) / 1024;
  rmSync(usage);
  return { ms, rssMiB };
}
