// What a run of the benchmarks finds. results.json and docs/benchmarks.json hold `{ sections: Figures[] }`.

/** Everything that can be measured, with the heading of its column, in the order of the columns. */
export const METRIC_LABELS = {
  ms: 'Time, ms',
  nsPerKey: 'ns per key',
  rssMiB: 'Peak RSS, MiB',
  bytesPerKey: 'RSS per key, bytes',
  rssAt2xMiB: 'RSS at 2x, MiB',
  rssAt10xMiB: 'RSS at 10x, MiB',
  rssAt20xMiB: 'RSS at 20x, MiB',
  p50Ns: 'p50, ns',
  p999Ns: 'p99.9, ns',
  longestMs: 'Longest, ms',
  liveMiB: 'Live, MiB',
  heapMiB: 'Peak heap, MiB',
  grownMiB: 'RSS grew, MiB',
  keptMiB: 'RSS kept, MiB',
  addMs: 'Add, ms',
  saveMs: 'Save, ms',
  loadMs: 'Load, ms',
  fileMiB: 'File, MiB',
};

export type Metric = keyof typeof METRIC_LABELS;

export const METRICS = Object.keys(METRIC_LABELS) as Metric[];

/** What one run of a contender measured. */
export type Sample = Partial<Record<Metric, number>>;

/** One metric over all the runs of a contender. */
export interface Spread {
  median: number;
  min: number;
  max: number;
}

/** One contender's part in a comparison. */
export interface Row {
  name: string;
  peer: boolean;
  /** Why it has no runs: it failed, or its output was wrong. */
  problem?: string;
  runs: number;
  metrics: Partial<Record<Metric, Spread>>;
}

/** A comparison's place in the chart and the summary. Those with one heading are a row of panels, and a table. */
export interface ChartPlace {
  heading: string;
  panel: string;
}

export interface Comparison {
  title: string;
  chart?: ChartPlace;
  rows: Row[];
}

export type Bound = { atLeast: number; atMost?: undefined } | { atLeast?: undefined; atMost: number };

export type Verdict = 'met' | 'missed' | 'not judged' | 'not measured';

export type Target = Bound & {
  what: string;
  unit: string;
  /** NaN if it was not measured, which JSON writes as null. */
  measured: number;
  verdict: Verdict;
};

/** What is published of a section. Its targets are only printed. */
export interface Figures {
  name: string;
  title: string;
  machine: string;
  seconds: number;
  comparisons: Comparison[];
}
