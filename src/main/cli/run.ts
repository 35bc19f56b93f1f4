// One run of the command: opens what the flags name, runs the pipeline, and reports.
// Nothing takes its place on disk before all output is written, and the state is saved last.
import { createStore, type DedupStore } from '../../shared/store/store.js';
import { cannot } from '../files/system-errors.js';
import { openFileSink, standardOutput } from '../output/file-sink.js';
import type { FileSink } from '../output/sink.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { ThreadWorkers } from '../pipeline/thread-workers.js';
import { onExit } from './cleanup.js';
import { openDeciders, withAdvice } from './deciders.js';
import { warn } from './failure.js';
import { listInputs } from './inputs.js';
import { refuseOverlaps } from './overlaps.js';
import { showProgress } from './progress.js';
import type { Settings } from './settings.js';
import { summarize } from './summary.js';

async function openStore(settings: Settings): Promise<{ store: DedupStore; save?(): Promise<void> }> {
  const { state: path, maxBytes, ttlMs, digest, count: tallied } = settings;
  if (path === undefined) return { store: createStore({ maxBytes, ttlMs, digest }, { tallied }) };
  const { openState } = await import('../snapshot/state-file.js');
  let close = (): void => {};
  // Before the lock is taken, so that a signal during a long load still exits in order.
  onExit(() => close());
  const state = await openState(path, { maxBytes, ttlMs, digest, tallied }).catch((error) => {
    throw cannot(`use ${path} as the state`, withAdvice(error, settings));
  });
  close = state.close;
  return {
    store: state.store,
    save: () => state.save().catch((error) => Promise.reject(cannot(`save ${path}`, error))),
  };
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
  const inputs = listInputs(settings);
  refuseOverlaps(settings);
  const { store, save } = await openStore(settings);
  const kept = await openSink(output, true);
  const dropped = duplicates === undefined ? undefined : await openSink(duplicates, false);
  const workers = new ThreadWorkers(store, settings.threads, warn);
  const { decider, excluder, spilledBytes } = await openDeciders(store, workers, settings);
  const pipeline = new Pipeline({ inputs, reading, store, workers, decider, excluder, kept, dropped });
  const endProgress = showProgress(() => ({ ...pipeline.totals(), isSpilling: spilledBytes() > 0 }), settings);
  try {
    await pipeline.run().catch((error) => {
      throw cannot(`read ${inputs[pipeline.inputIndex]?.name}`, withAdvice(error, settings));
    });
    // The duplicates come first: once an input is replaced, they cannot be made again.
    const sinks = dropped ? [dropped, kept] : [kept];
    for (const sink of sinks) await sink.seal(save !== undefined);
    for (const sink of sinks) await sink.publish();
    await save?.();
  } finally {
    endProgress();
  }
  summarize(pipeline.totals(), { spilledBytes: spilledBytes(), threads: workers.threads, store }, settings);
}
