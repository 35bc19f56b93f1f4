// Runs one trial in this process and prints its metrics: `node --expose-gc main.js batches.addMany '{...}' SCRATCH`.
import type { Sample } from '../harness/results.js';

/** Takes its input, which came as JSON, and a directory for temporary files. Throws if its output is wrong. */
type Trial<Input> = (input: Input, scratch: string) => Sample | Promise<Sample>;

/** For each trial that a module exports: its input, and its name as `run`. */
type CallsTo<ModuleName extends string, Module> = {
  [Name in keyof Module & string]: Module[Name] extends Trial<infer Input>
    ? { run: `${ModuleName}.${Name}` } & Input
    : never;
}[keyof Module & string];

/** Any trial with the input that it takes, such as `{ run: 'reclaim.release', bytes: 1e6 }`. */
export type TrialCall =
  | CallsTo<'batches', typeof import('./batches.js')>
  | CallsTo<'calls', typeof import('./calls.js')>
  | CallsTo<'eviction', typeof import('./eviction.js')>
  | CallsTo<'latency', typeof import('./latency.js')>
  | CallsTo<'reclaim', typeof import('./reclaim.js')>
  | CallsTo<'snapshot', typeof import('./snapshot.js')>
  | CallsTo<'threads', typeof import('./threads.js')>;

const [run, input, scratch] = process.argv.slice(2);
const [module, name] = run.split('.');
const trials: Record<string, Trial<unknown>> = await import(`./${module}.js`);
console.log(JSON.stringify(await trials[name](JSON.parse(input), scratch)));
