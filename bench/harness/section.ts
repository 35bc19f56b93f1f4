// Runs comparisons and judges targets. Contenders take turns, so that a noisy minute costs each of them the same.
import { comparisonTable } from './tables.js';

const DEFAULT_RUNS = 5;
/** A contender gets no further run once it has used this much time. The tables say how many each had. */
const CONTENDER_BUDGET_MS = 20_000;

/** A contender is `{ name, peer?, sample }`. `sample()` runs it once, checks its output, and resolves to its metrics. */
export class Section {
  comparisons = [];
  targets = [];
  /** One of our own contenders failed or was wrong. */
  failed = false;

  constructor(options) {
    this.options = options;
    this.workloads = options.workloads;
  }

  /** `prepare()` gives the contenders. Resolves to each one's medians, in order, and `{}` for one without a result. */
  async compare(title, prepare, { chart, runs: fixedRuns } = {}) {
    if (!this.options.match.test(title)) return Array(16).fill({});
    const contenders = await prepare();
    const entries = contenders.map((contender) => ({ ...contender, samples: [], spentMs: 0 }));
    const running = entries.filter((entry) => this.options.peers || !entry.peer);
    const runs = this.options.runs ?? fixedRuns;
    for (let round = 0; round < (runs ?? DEFAULT_RUNS); round++) {
      for (const entry of round % 2 ? running.toReversed() : running) {
        if (!entry.problem && (runs || entry.spentMs < CONTENDER_BUDGET_MS)) await this.#takeTurn(entry);
      }
    }
    const comparison = { title, chart, rows: running.map(summarize) };
    this.comparisons.push(comparison);
    console.log(`\n${comparisonTable(comparison)}`);
    return entries.map((entry) => mapValues(summarize(entry).metrics, ({ median }) => median));
  }

  async #takeTurn(entry) {
    const startMs = performance.now();
    try {
      entry.samples.push(await entry.sample());
    } catch (error) {
      entry.problem = error.message;
      entry.samples = [];
      if (!entry.peer) this.failed = true;
    }
    entry.spentMs += performance.now() - startMs;
  }

  /** Targets are set for the generated workloads at full size, so other runs give the figure without a verdict. */
  target(what, measured, { atLeast, atMost, unit = 'x' }) {
    let verdict = measured >= (atLeast ?? -Infinity) && measured <= (atMost ?? Infinity) ? 'met' : 'missed';
    if (this.options.scale !== 1 || this.options.file) verdict = 'not judged';
    if (!Number.isFinite(measured)) verdict = 'not measured';
    if (verdict === 'not measured' && !this.options.match.test('')) return;
    this.targets.push({ what, atLeast, atMost, unit, measured, verdict });
  }
}

function summarize({ name, peer = false, problem, samples }) {
  const metrics = mapValues(samples[0] ?? {}, (_, metric) => spread(samples.map((sample) => sample[metric])));
  return { name, peer, problem, runs: samples.length, metrics };
}

function spread(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return mapValues({ median, min: sorted[0], max: sorted.at(-1) }, (value) => Number(value.toPrecision(5)));
}

function mapValues(object, map) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}
