// Measures how much of the command's CPU time is spent in steps that one thread at a time can do, from V8's profiles.
//
//   KEEP_NAMES=1 npm run build && node build/bench/serial-share.js FILE...
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { dedupstore } from './harness/contenders.js';
import { runProcess } from './harness/process.js';
import { table } from './harness/tables.js';

const RUNS = 5;
const CORES = [8, 64];
const SERIAL = ['commits', 'writes', 'dispatch'] as const;

type Part = (typeof SERIAL)[number] | 'parallel' | 'uncounted';
type Times = Record<Part, number>;

interface Profile {
  nodes: { id: number; callFrame: { functionName: string }; children?: number[] }[];
  samples: number[];
  timeDeltas: number[];
}

/** A sample belongs to the innermost of these on its stack. */
const PARTS: Record<string, Part> = {
  commitInTurn: 'commits',
  writeInTurn: 'writes',
  finishNext: 'parallel',
  stageChunk: 'parallel',
  reach: 'uncounted',
  '(idle)': 'uncounted',
};

/** Only from a thread's first chunk to its last. All else in the main thread, such as a chunk handed to it, is dispatch. */
function addProfile({ nodes, samples, timeDeltas }: Profile, isMain: boolean, times: Times): void {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const parts = new Map<number, Part>();
  const visit = (id: number, outer: Part): void => {
    const { callFrame, children = [] } = byId.get(id) as Profile['nodes'][number];
    parts.set(id, Object.hasOwn(PARTS, callFrame.functionName) ? PARTS[callFrame.functionName] : outer);
    for (const child of children) visit(child, parts.get(id) as Part);
  };
  visit(nodes[0].id, 'dispatch');
  const sampled = samples.map((id) => parts.get(id) as Part);
  for (let i = sampled.indexOf('parallel'), last = sampled.lastIndexOf('parallel'); i >= 0 && i < last; i++) {
    times[sampled[i] === 'dispatch' && !isMain ? 'parallel' : sampled[i]] += timeDeltas[i + 1];
  }
}

async function measure(path: string): Promise<string[]> {
  const times: Times = { commits: 0, writes: 0, dispatch: 0, parallel: 0, uncounted: 0 };
  for (let run = 0; run < RUNS; run++) {
    const scratch = mkdtempSync(join(tmpdir(), 'dedupstore-bench-'));
    const [node, ...args] = dedupstore(path);
    await runProcess([node, '--cpu-prof', `--cpu-prof-dir=${scratch}`, ...args], join(scratch, 'output'));
    for (const name of readdirSync(scratch).filter((each) => each.endsWith('.cpuprofile'))) {
      addProfile(JSON.parse(readFileSync(join(scratch, name), 'utf8')), name.split('.').at(-3) === '0', times);
    }
    rmSync(scratch, { recursive: true });
  }
  if (times.parallel === 0) throw new Error('the profiles lack the names of functions: build with KEEP_NAMES=1');
  const serialTime = SERIAL.reduce((sum, part) => sum + times[part], 0);
  const shareOf = (time: number): number => time / (serialTime + times.parallel);
  const shares = [...SERIAL.map((part) => times[part]), serialTime].map(shareOf);
  const speedUps = CORES.map((cores) => cores / (1 + shareOf(serialTime) * (cores - 1)));
  return [
    basename(path),
    ...shares.map((share) => `${(100 * share).toFixed(1)}%`),
    ...speedUps.map((x) => `${x.toFixed(1)}x`),
  ];
}

const rows = [];
for (const path of process.argv.slice(2)) rows.push(await measure(path));
console.log(table(['Input', ...SERIAL, 'all', ...CORES.map((cores) => `predicted on ${cores}`)], rows));
