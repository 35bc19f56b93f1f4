// The benchmark suite's command. Sections describe comparisons and targets; the harness runs and reports them.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { describeMachine } from './harness/machine.js';
import { publish, writeResults } from './harness/output.js';
import { repositoryFile } from './harness/paths.js';
import type { Figures, Target } from './harness/results.js';
import { type RunOptions, Section, type SectionModule } from './harness/section.js';
import { targetTable } from './harness/tables.js';
import { Workloads } from './workloads/files.js';

const SECTION_MODULES: Record<string, () => Promise<SectionModule>> = {
  command: () => import('./sections/command.js'),
  counts: () => import('./sections/counts.js'),
  inputs: () => import('./sections/inputs.js'),
  formats: () => import('./sections/formats.js'),
  spill: () => import('./sections/spill.js'),
  state: () => import('./sections/state.js'),
  redis: () => import('./sections/redis.js'),
  library: () => import('./sections/library.js'),
  threads: () => import('./sections/threads.js'),
  service: () => import('./sections/service.js'),
  memory: () => import('./sections/memory.js'),
  // Last, because it pushes the other workloads out of the page cache.
  huge: () => import('./sections/huge.js'),
};
const SECTIONS = Object.keys(SECTION_MODULES);
const FILE_SECTIONS = ['command', 'library', 'threads'];
const QUICK = { scale: 0.02, runs: 1 };

const USAGE = `Usage: npm run bench -- [section...] [options]

Sections: ${SECTIONS.join(' ')} (default: all)

  --quick        a fiftieth of the data and one run each: shows that all works, and judges no target
  --file FILE    measure on the lines of your own file (${FILE_SECTIONS.join(', ')})
  --match REGEX  only the comparisons whose title matches
  --no-peers     only dedupstore
  --runs N       runs of each contender (default: three to nine, and one for the slowest)
  --scale X      multiply the size of every workload
  --data DIR     keep the generated workloads in DIR, and reuse them
  --out DIR      where results.md, results.json and results.svg go (default: build/bench-results)
  --publish      also replace these sections' figures in docs/benchmarks.md, .json and .svg
`;

interface Options extends RunOptions {
  help?: boolean;
  publish?: boolean;
  sections: string[];
  data?: string;
  out: string;
}

function readOptions(): Options {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      quick: { type: 'boolean' },
      'no-peers': { type: 'boolean' },
      publish: { type: 'boolean' },
      help: { type: 'boolean' },
      file: { type: 'string' },
      match: { type: 'string' },
      runs: { type: 'string' },
      scale: { type: 'string' },
      data: { type: 'string' },
      out: { type: 'string' },
    },
  });
  const known = values.file ? FILE_SECTIONS : SECTIONS;
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown) throw new Error(`no section "${unknown}": choose from ${known.join(', ')}`);
  const partial = (['quick', 'file', 'match', 'no-peers', 'scale'] as const).find((name) => values[name]);
  if (values.publish && partial) throw new Error(`--publish cannot be combined with --${partial}`);
  const number = (name: 'runs' | 'scale'): number | undefined => {
    if (values[name] === undefined) return values.quick ? QUICK[name] : undefined;
    if (!(Number(values[name]) > 0)) throw new Error(`--${name} must be a number above 0`);
    return Number(values[name]);
  };
  // npm runs scripts in the package's root, and says in INIT_CWD where the user was.
  const path = (name: 'file' | 'data' | 'out'): string | undefined =>
    values[name] && resolve(process.env.INIT_CWD ?? '', values[name]);
  return {
    help: values.help,
    publish: values.publish,
    sections: known.filter((name) => positionals.length === 0 || positionals.includes(name)),
    match: new RegExp(values.match ?? '', 'i'),
    peers: !values['no-peers'],
    runs: number('runs'),
    scale: number('scale') ?? 1,
    file: path('file'),
    data: path('data'),
    out: path('out') ?? repositoryFile('build/bench-results'),
  };
}

async function main(): Promise<void> {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  const scratch = mkdtempSync(join(tmpdir(), 'dedupstore-bench-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
  process.on('SIGINT', () => process.exit(130));
  if (options.data) mkdirSync(options.data, { recursive: true });
  const workloads = new Workloads(options.data ?? scratch, options);
  const machine = describeMachine();
  const sections: Figures[] = [];
  const targets: Target[] = [];
  for (const name of options.sections) {
    const { title, run } = await SECTION_MODULES[name]();
    const section = new Section({ ...options, workloads, scratch });
    const startMs = performance.now();
    console.log(`\n### ${title}`);
    await run(section);
    const seconds = Math.round((performance.now() - startMs) / 1000);
    const result = { name, title, machine, seconds, comparisons: section.comparisons };
    targets.push(...section.targets);
    sections.push(result);
    writeResults(options.out, sections);
    if (section.failed) process.exitCode = 1;
    else if (options.publish) publish(result, SECTIONS);
  }
  const times = sections.map(({ name, seconds }) => `${name} ${seconds} s`).join(', ');
  console.log(`\n### Targets\n\n${targetTable(targets)}\n\nTook: ${times}.\nWritten to ${options.out}`);
  if (process.exitCode) console.error('dedupstore failed or gave wrong output: see the tables.');
}

await main().catch((error: Error) => {
  console.error(`bench: ${error.message}`);
  process.exit(2);
});
