// The two kinds of contender. Each sample is a new process, so none inherits another's heap or compiled code.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { TrialCall } from '../trials/main.js';
import type { Workload } from '../workloads/files.js';
import { type Check, chunksOf, FINGERPRINTS } from '../workloads/fingerprints.js';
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
  cwd?: string;
  /** The file that it writes, if that is not its standard output. */
  writes?: string;
}

export type TrialOptions = Omit<Contender, 'sample'> & TrialCall;

type PeerScript = 'clickhouse' | 'duckdb' | 'gunzip' | 'redis-set-nx' | 'set-csv' | 'set-jsonl' | 'set-lines';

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
  const { argv, check = 'ordered', before, cwd, writes, ...contender } = options;
  const stdout = section.scratchFile('output');
  const sample = async () => {
    await before?.();
    try {
      const metrics = await runProcess(argv, stdout, cwd);
      if (FINGERPRINTS[check](chunksOf(writes ?? stdout)) !== workload.expected[check]) throw new Error('wrong output');
      return metrics;
    } finally {
      rmSync(writes ?? stdout, { force: true });
    }
  };
  return { ...contender, sample };
}

const DATABASES = { clickhouse: 'ClickHouse', duckdb: 'DuckDB' };

/** Both are free to reorder their output, and by key to keep any record. */
export function database(
  section: Section,
  workload: Workload,
  script: keyof typeof DATABASES,
  task: 'lines' | 'counts' | RecordFormat,
): Contender {
  const writes = section.scratchFile('written');
  const argv = peerScript(script, task, workload.path, writes);
  const check = task === 'lines' || task === 'counts' ? 'unordered' : 'ids';
  return command(section, workload, { name: DATABASES[script], peer: true, argv, check, writes, before: installPeers });
}

/** The databases are large, so they are installed beside the peers when first needed, and not with the package. */
function installPeers(): void {
  const peers = repositoryFile('bench/peers');
  if (!['@duckdb', 'chdb'].every((name) => existsSync(join(peers, 'node_modules', name)))) {
    console.log('Installing DuckDB and ClickHouse in bench/peers');
    // `npm ci` refuses a lock file that lacks ClickHouse's builds for other systems. This follows it, and leaves it alone.
    const args = ['install', '--no-save', '--ignore-scripts', '--silent', '--prefix', peers];
    if (spawnSync('npm', args, { stdio: 'inherit' }).status !== 0) throw new Error('could not be installed');
  }
  // Each build empties the compiled folder, so that holds only a link, by which the scripts' `import` finds them.
  const link = compiledFile('peers/node_modules');
  if (!existsSync(link)) symlinkSync('../../../bench/peers/node_modules', link, 'dir');
}

/** An export of a module in trials/, such as `batches.addMany`, which times and checks itself. */
export function trial(section: Section, { name, peer, isSlow, run, ...input }: TrialOptions): Contender {
  const { scratch } = section.options;
  const output = section.scratchFile('output');
  const args = [...LARGE_HEAP, '--expose-gc', compiledFile('trials/main.js'), run, JSON.stringify(input), scratch];
  const sample = async (): Promise<Sample> => {
    await runProcess([process.execPath, ...args], output);
    return JSON.parse(readFileSync(output, 'utf8'));
  };
  return { name, peer, isSlow, sample };
}
