// Runs comparisons and judges targets. Contenders take turns, so that a noisy minute costs each of them the same.
import { join } from 'node:path';
import type { Workloads } from '../workloads/files.js';
import {
  type Bound,
  type ChartPlace,
  type Comparison,
  METRICS,
  type Metric,
  type Row,
  type Sample,
  type Spread,
  type Target,
  type Verdict,
} from './results.js';
import { comparisonTable } from './tables.js';

const DEFAULT_RUNS = 3;

/** What each file in sections/ exports. */
export interface SectionModule {
  title: string;
  run(section: Section): Promise<void>;
}

export interface Contender<Measured extends Sample = Sample> {
  name: string;
  /** `--no-peers` leaves a peer out, and its failure does not fail the run. */
  peer?: boolean;
  /** Takes so much longer than the rest that it gets one run, unless `--runs` is given. */
  isSlow?: boolean;
  /** Runs it once and checks its output. */
  sample(): Promise<Measured>;
}

export const SLOW_PEER = { peer: true, isSlow: true };

/** What the command line says about how to measure. */
export interface RunOptions {
  /** Picks comparisons by their titles. */
  match: RegExp;
  peers: boolean;
  runs?: number;
  scale: number;
  /** The user's file, which takes the place of the generated workloads. */
  file?: string;
}

export interface SectionOptions extends RunOptions {
  workloads: Workloads;
  /** A directory that is removed at exit. */
  scratch: string;
}

export interface CompareOptions {
  chart?: ChartPlace;
  /** For each contender, unless `--runs` is given. */
  runs?: number;
}

/** A contender's medians. One that was not measured is NaN, and so is any ratio made from it. */
export type Medians = Record<Metric, number>;

export const NOT_MEASURED: Medians = mediansOf({});

/** A contender, and how it has done so far. */
interface Entry extends Contender {
  samples: Sample[];
  problem?: string;
}

export class Section {
  readonly options: SectionOptions;
  readonly workloads: Workloads;
  readonly comparisons: Comparison[] = [];
  readonly targets: Target[] = [];
  /** One of our own contenders failed or was wrong. */
  failed = false;

  constructor(options: SectionOptions) {
    this.options = options;
    this.workloads = options.workloads;
  }

  scratchFile(name: string): string {
    return join(this.options.scratch, name);
  }

  /** `prepare()` gives the contenders. Resolves to each one's medians, in order. */
  async compare(
    title: string,
    prepare: () => Contender[] | Promise<Contender[]>,
    { chart, runs = DEFAULT_RUNS }: CompareOptions = {},
  ): Promise<Medians[]> {
    if (!this.options.match.test(title)) return Array<Medians>(16).fill(NOT_MEASURED);
    const contenders = await prepare();
    const entries = contenders.map((contender): Entry => ({ ...contender, samples: [] }));
    const running = entries.filter((entry) => this.options.peers || !entry.peer);
    const runsOf = (entry: Entry): number => this.options.runs ?? (entry.isSlow ? 1 : runs);
    for (let round = 0; round < (this.options.runs ?? runs); round++) {
      for (const entry of round % 2 ? running.toReversed() : running) {
        if (!entry.problem && round < runsOf(entry)) await this.#takeTurn(entry);
      }
    }
    const comparison = { title, chart, rows: running.map(summarize) };
    this.comparisons.push(comparison);
    console.log(`\n${comparisonTable(comparison)}`);
    return entries.map((entry) => mediansOf(summarize(entry).metrics));
  }

  async #takeTurn(entry: Entry): Promise<void> {
    try {
      entry.samples.push(await entry.sample());
    } catch (error) {
      entry.problem = error instanceof Error ? error.message : String(error);
      entry.samples = [];
      if (!entry.peer) this.failed = true;
    }
  }

  /** Targets are set for the generated workloads at full size, so other runs give the figure without a verdict. */
  target(what: string, measured: number, { unit = 'x', ...bound }: Bound & { unit?: string }): void {
    const { atLeast = -Infinity, atMost = Infinity } = bound;
    let verdict: Verdict = measured >= atLeast && measured <= atMost ? 'met' : 'missed';
    if (this.options.scale !== 1 || this.options.file) verdict = 'not judged';
    if (!Number.isFinite(measured)) verdict = 'not measured';
    if (verdict === 'not measured' && !this.options.match.test('')) return;
    this.targets.push({ what, ...bound, unit, measured, verdict });
  }
}

function summarize({ name, peer = false, problem, samples }: Entry): Row {
  const metrics: Row['metrics'] = {};
  for (const metric of METRICS) {
    const values = samples.flatMap((sample) => sample[metric] ?? []);
    if (values.length > 0) metrics[metric] = spread(values);
  }
  return { name, peer, problem, runs: samples.length, metrics };
}

function spread(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  const round = (value: number) => Number(value.toPrecision(5));
  return { median: round(median), min: round(sorted[0]), max: round(sorted[sorted.length - 1]) };
}

function mediansOf(metrics: Row['metrics']): Medians {
  return Object.fromEntries(METRICS.map((metric) => [metric, metrics[metric]?.median ?? NaN])) as Medians;
}
