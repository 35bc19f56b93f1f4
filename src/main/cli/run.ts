// One run of the command: opens what the flags name, runs the pipeline, and reports.
import { createStore, type DedupStore } from '../../shared/store/store.js';
import { isPlain } from '../deciders/spill/tally.js';
import { cannot } from '../files/system-errors.js';
import { openFileSink, standardOutput } from '../output/file-sink.js';
import type { FileSink } from '../output/sink.js';
import { type InputSpec, Pipeline } from '../pipeline/pipeline.js';
import { ThreadWorkers } from '../pipeline/thread-workers.js';
import { openDeciders, withAdvice } from './deciders.js';
import { warn } from './failure.js';
import { listInputs } from './inputs.js';
import { refuseOverlaps, replacesInput, watchOutput } from './overlaps.js';
import { onExit } from './process/cleanup.js';
import { fitToLimits } from './process/limits.js';
import { showProgress } from './progress.js';
import { publish } from './publish.js';
import type { Settings } from './settings.js';
import type { State } from './state.js';
import { summarize } from './summary.js';

async function openStore(
  settings: Settings,
  inputs: readonly InputSpec[],
): Promise<{ store: DedupStore; state?: State }> {
  const { state: path, maxBytes, ttlMs, digest, evict, rule } = settings;
  const options = { maxBytes, ttlMs, digest, evict, counts: !isPlain(rule) || undefined };
  if (path === undefined) return { store: createStore(options) };
  let state: State | undefined;
  try {
    state = new (await import('./state.js')).State(settings);
    await state.open(options, inputs);
    return { state, store: state.store };
  } catch (error) {
    throw cannot(`use ${path} as the state`, withAdvice(error, settings, state));
  }
}

/** `-` is standard output. Only the reader of the main output may leave without that being a failure. */
async function openSink(path: string, isMain: boolean): Promise<FileSink> {
  if (path === '-') return standardOutput(isMain);
  let sink: FileSink | undefined;
  onExit(() => sink?.discard());
  sink = await openFileSink(path, isMain);
  return sink;
}

export async function run(settings: Settings): Promise<void> {
  const { reading, output = '-', duplicates } = settings;
  // First, so that no change can fall between a look at the input and this one.
  const checkOutput = watchOutput(settings);
  const inputs = listInputs(settings);
  refuseOverlaps(settings, inputs);
  const isInPlace = replacesInput(settings, inputs);
  const { maxBytes, roomForThreads } = fitToLimits(settings.maxBytes, settings.threads);
  const { store, state } = await openStore({ ...settings, maxBytes }, inputs);
  const kept = await openSink(output, true);
  const dropped = duplicates === undefined ? undefined : await openSink(duplicates, false);
  const workers = new ThreadWorkers(store, { threads: settings.threads, roomForThreads, warn });
  const stop = (reason: unknown): void => pipeline.stop(reason);
  const { decider, excluder, isSpilling, spilledBytes } = await openDeciders({ store, state, kept, stop }, settings);
  const pipeline: Pipeline = new Pipeline({ inputs, reading, store, workers, decider, excluder, kept, dropped });
  const endProgress = showProgress(
    () => ({ ...pipeline.totals(), isSpilling: isSpilling(), isDeferring: decider.isDeferring }),
    settings,
  );
  try {
    await pipeline.run().catch((error) => {
      throw cannot(`read ${inputs[pipeline.inputIndex]?.name}`, withAdvice(error, settings, state));
    });
    const isOrdered = state !== undefined || (dropped !== undefined && isInPlace);
    await publish({ kept, dropped, state, checkInput: isInPlace ? checkOutput : () => {}, isOrdered });
  } finally {
    endProgress();
    workers.unref();
  }
  summarize(pipeline.totals(), { spilledBytes: spilledBytes(), threads: workers.threads, store }, settings);
}
