// The two kinds of contender. Each sample is a new process, so none inherits another's heap or compiled code.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { TrialCall } from '../trials/main.js';
import type { Workload } from '../workloads/files.js';
import { type Check, FINGERPRINTS } from '../workloads/fingerprints.js';
import type { RecordFormat } from '../workloads/recipes.js';
import { compiledFile, repositoryFile } from './paths.js';
import { runProcess, type Usage } from './process.js';
import type { Sample } from './results.js';
import type { Contender, Section } from './section.js';

export interface CommandOptions extends Omit<Contender, 'sample'> {
  argv: string[];
  /** The fingerprint of its output that must match the workload's. The default is `ordered`. */
  check?: Check;
  /** Runs before each sample, and is not timed. */
  before?: () => unknown;
}

export type TrialOptions = Omit<Contender, 'sample'> & TrialCall;

type PeerScript = 'duckdb' | 'redis-set-nx' | 'set-csv' | 'set-jsonl' | 'set-lines';

const LARGE_HEAP = ['--max-old-space-size=12000'];

export const dedupstore = (...args: string[]): string[] => [process.execPath, repositoryFile('dist/cli.cjs'), ...args];
export const peerScript = (name: PeerScript, ...args: string[]): string[] => [
  process.execPath,
  ...LARGE_HEAP,
  compiledFile(`peers/${name}.js`),
  ...args,
];

/** A whole process, timed from outside. */
export function command(section: Section, workload: Workload, options: CommandOptions): Contender<Usage> {
  const { name, peer, argv, check = 'ordered', before } = options;
  const output = join(section.options.scratch, 'output');
  const sample = async () => {
    await before?.();
    try {
      const metrics = await runProcess(argv, output);
      if (FINGERPRINTS[check](output) !== workload.expected[check]) throw new Error('wrong output');
      return metrics;
    } finally {
      rmSync(output, { force: true });
    }
  };
  return { name, peer, sample };
}

export function duckdb(section: Section, workload: Workload, format: 'lines' | RecordFormat, check: Check): Contender {
  const argv = peerScript('duckdb', format, workload.path, join(section.options.scratch, 'output'));
  return command(section, workload, { name: 'DuckDB', peer: true, argv, check, before: installPeers });
}

/** DuckDB is large, so it is installed beside the peers when it is first needed, and not with the package. */
function installPeers(): void {
  const peers = repositoryFile('bench/peers');
  if (!existsSync(join(peers, 'node_modules/@duckdb'))) {
    console.log('Installing DuckDB in bench/peers');
    const { status } = spawnSync('npm', ['ci', '--silent', '--prefix', peers], { stdio: 'inherit' });
    if (status !== 0) throw new Error('could not be installed');
  }
  // Each build empties the compiled folder, so that holds only a link, by which the script's `import` finds DuckDB.
  const link = compiledFile('peers/node_modules');
  if (!existsSync(link)) symlinkSync('../../../bench/peers/node_modules', link, 'dir');
}

/** An export of a module in trials/, such as `batches.addMany`, which times and checks itself. */
export function trial(section: Section, { name, peer, run, ...input }: TrialOptions): Contender {
  const { scratch } = section.options;
  const output = join(scratch, 'output');
  const args = [...LARGE_HEAP, '--expose-gc', compiledFile('trials/main.js'), run, JSON.stringify(input), scratch];
  const sample = async (): Promise<Sample> => {
    await runProcess([process.execPath, ...args], output);
    return JSON.parse(readFileSync(output, 'utf8'));
  };
  return { name, peer, sample };
}
