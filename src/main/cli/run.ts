// One run of the command: opens what the flags name, runs the pipeline, and reports.
import { createStore, type DedupStore } from '../../shared/store/store.js';
import { cannot } from '../files/system-errors.js';
import { openFileSink, standardOutput } from '../output/file-sink.js';
import type { FileSink } from '../output/sink.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { ThreadWorkers } from '../pipeline/thread-workers.js';
import type { StateFile } from '../snapshot/state-file.js';
import { openDeciders, withAdvice } from './deciders.js';
import { warn } from './failure.js';
import { listInputs } from './inputs.js';
import { refuseOverlaps, replacesInput, watchReplacedInput } from './overlaps.js';
import { onExit } from './process/cleanup.js';
import { fitToLimits } from './process/limits.js';
import { showProgress } from './progress.js';
import { publish } from './publish.js';
import type { Settings } from './settings.js';
import { summarize } from './summary.js';

async function openStore(settings: Settings): Promise<{ store: DedupStore; state?: StateFile }> {
  const { state: path, maxBytes, ttlMs, digest, evict, reading } = settings;
  const options = { maxBytes, ttlMs, digest, evict, counts: settings.count || undefined };
  if (path === undefined) return { store: createStore(options) };
  try {
    const state = new (await import('../snapshot/state-file.js')).StateFile(path);
    onExit(() => state.close());
    return {
      state,
      store: await state.open(options, { key: reading.keys, ignoreCase: reading.ignoreCase, trim: reading.trim }),
    };
  } catch (error) {
    throw cannot(`use ${path} as the state`, withAdvice(error, settings));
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
  const checkInput = watchReplacedInput(settings);
  const inputs = listInputs(settings);
  refuseOverlaps(settings);
  const { maxBytes, roomForThreads } = fitToLimits(settings.maxBytes);
  const { store, state } = await openStore({ ...settings, maxBytes });
  const kept = await openSink(output, true);
  const dropped = duplicates === undefined ? undefined : await openSink(duplicates, false);
  const workers = new ThreadWorkers(store, { threads: settings.threads, roomForThreads, warn });
  const { decider, excluder, spilledBytes } = await openDeciders(store, settings);
  const pipeline = new Pipeline({ inputs, reading, store, workers, decider, excluder, kept, dropped });
  const endProgress = showProgress(() => ({ ...pipeline.totals(), isSpilling: spilledBytes() > 0 }), settings);
  try {
    await pipeline.run().catch((error) => {
      throw cannot(`read ${inputs[pipeline.inputIndex]?.name}`, withAdvice(error, settings));
    });
    const isOrdered = state !== undefined || (dropped !== undefined && replacesInput(settings));
    await publish({ kept, dropped, state, store, checkInput, isOrdered });
  } finally {
    endProgress();
  }
  summarize(pipeline.totals(), { spilledBytes: spilledBytes(), threads: workers.threads, store }, settings);
}
