// One run of the command: each input goes through the threads and a decider to the outputs.
// Nothing takes its place on disk before all output is written, and the state is saved last.
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Decided } from '../../shared/records/types.js';
import { createStore, type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { CountDecider } from '../deciders/count-decider.js';
import { StoreDecider } from '../deciders/store-decider.js';
import { cannot } from '../files/system-errors.js';
import { type Content, Input } from '../input/input.js';
import { fromPath, fromStandardInput } from '../input/source.js';
import { openFileSink, standardOutput } from '../output/file-sink.js';
import type { FileSink, Sink } from '../output/sink.js';
import { addScanTotals, ChunkQueue } from '../pipeline/chunk-queue.js';
import { cannotSpill, type Decider } from '../pipeline/decider.js';
import { Preambles } from '../pipeline/preamble.js';
import { ThreadWorkers } from '../pipeline/thread-workers.js';
import { type RecordTotals, recordTotals } from '../pipeline/totals.js';
import { onExit } from './cleanup.js';
import { type InputFile, listInputs } from './inputs.js';
import { type Position, showProgress } from './progress.js';
import type { Settings } from './settings.js';
import { printSummary, warnOfOddRecords } from './summary.js';

class Run {
  readonly #settings: Settings;
  readonly #inputs: readonly InputFile[];
  readonly #store: DedupStore;
  readonly #output: Sink;
  readonly #duplicates: Sink | undefined;
  readonly #workers: ThreadWorkers;
  readonly #preambles: Preambles;
  readonly #storeDecider: StoreDecider;
  readonly #knownBytes: number;
  readonly #counts = noScanTotals();
  #keptRecords = 0;
  /** In the files' own bytes. */
  #readBytes = 0;

  constructor(settings: Settings, inputs: readonly InputFile[], store: DedupStore, outputs: Sink[]) {
    this.#settings = settings;
    this.#inputs = inputs;
    this.#store = store;
    [this.#output, this.#duplicates] = outputs;
    this.#workers = new ThreadWorkers(store, settings.threads);
    this.#preambles = new Preambles(settings.count);
    this.#storeDecider = new StoreDecider(store, settings, this.#emit);
    this.#knownBytes = inputs.reduce((sum, input) => sum + (input.sizeBytes ?? 0), 0);
  }

  async readAll(): Promise<void> {
    this.#workers.growFor(this.#knownBytes);
    const decider = await this.#openDecider();
    for (const file of this.#inputs) {
      await this.#read(file, decider).catch((error) => {
        throw cannot(`read ${file.name}`, this.#preambles.explain(error));
      });
    }
    await decider.finish();
  }

  position(): Position {
    const { records, duplicates } = this.#totals();
    return {
      bytes: this.#readBytes,
      totalBytes: this.#inputs.every((input) => input.sizeBytes !== undefined) ? this.#knownBytes : undefined,
      records,
      duplicates: this.#storeDecider.spilledBytes > 0 && this.#readBytes !== this.#knownBytes ? undefined : duplicates,
    };
  }

  report(): void {
    const { stats } = this.#settings;
    const totals = this.#totals();
    // With --stats=json, stderr is one JSON value, which has these numbers.
    if (stats !== 'json') warnOfOddRecords(totals, this.#settings);
    if (!stats) return;
    const { spilledBytes } = this.#storeDecider;
    const usage = { bytes: this.#readBytes, spilledBytes, threads: this.#workers.threads, seconds: process.uptime() };
    printSummary({ ...totals, ...usage, store: this.#store.stats() }, stats);
  }

  #totals(): RecordTotals {
    return recordTotals(this.#counts, this.#keptRecords, this.#settings.reading);
  }

  readonly #emit = async ({ kept, keptRecords, dropped }: Decided): Promise<void> => {
    this.#keptRecords += keptRecords;
    await this.#output.write(kept);
    if (dropped) await this.#duplicates?.write(dropped);
  };

  async #openDecider(): Promise<Decider> {
    const { redis, count, duplicates } = this.#settings;
    if (redis)
      return (await import('../deciders/redis-decider.js')).openRedisDecider(this.#store, this.#settings, this.#emit);
    if (!count) return this.#storeDecider;
    const separator = (): number => this.#preambles.countSeparator;
    return new CountDecider(rawStoreOf(this.#store), duplicates !== undefined, this.#emit, separator);
  }

  async #read(file: InputFile, decider: Decider): Promise<void> {
    const input = new Input(file.path === '-' ? fromStandardInput() : await fromPath(file.path));
    const content = await input.open(this.#settings.reading, file.format);
    this.#preambles.checkSyntax(content);
    if (!file.isExcluded) await this.#writePreamble(content);
    const plan = file.isExcluded ? this.#storeDecider.plan : decider.plan;
    const queue = new ChunkQueue(content, this.#settings.reading, this.#workers, plan);
    const bytesBefore = this.#readBytes;
    for await (const { batch, counts } of queue.batches()) {
      if (!file.isExcluded) addScanTotals(this.#counts, counts);
      await (file.isExcluded ? this.#storeDecider.exclude(batch) : decider.take(batch));
      this.#readBytes = bytesBefore + input.position(queue.counts.bytes);
      this.#workers.growFor(Math.max(this.#counts.bytes, queue.counts.bytes));
    }
    this.#readBytes = bytesBefore + input.position(queue.counts.bytes);
    input.close();
  }

  async #writePreamble(content: Content): Promise<void> {
    const { output, duplicates } = this.#preambles.preambleOf(content);
    await this.#emit({ kept: output, keptRecords: 0, dropped: duplicates });
  }
}

async function openStore(settings: Settings): Promise<{ store: DedupStore; save?(): Promise<void> }> {
  const { state: path, maxBytes, ttlMs, digest, count: tallied } = settings;
  if (path === undefined) return { store: createStore({ maxBytes, ttlMs, digest }, { tallied }) };
  const { openState } = await import('../snapshot/state-file.js');
  let close = (): void => {};
  // Before the lock is taken, so that a signal during a long load still exits in order.
  onExit(() => close());
  const state = await openState(path, { maxBytes, ttlMs, digest, tallied }).catch((error) => {
    throw error.code === 'ERR_DEDUP_FULL' ? cannotSpill('state') : cannot(`use ${path} as the state`, error);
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
  const inputs = listInputs(settings);
  const { store, save } = await openStore(settings);
  const { output = '-', duplicates, progress } = settings;
  const outputs = [await openSink(output, true)];
  if (duplicates !== undefined) outputs.push(await openSink(duplicates, false));
  const current = new Run(settings, inputs, store, outputs);
  const busyFds = [...(settings.files.includes('-') ? [0] : []), ...(output === '-' ? [1] : [])];
  const endProgress = progress === false ? undefined : showProgress(() => current.position(), !!progress, busyFds);
  try {
    await current.readAll();
    for (const each of outputs) await each.seal(save !== undefined);
    // The duplicates come first: once an input is replaced, they cannot be made again.
    for (const each of outputs.toReversed()) await each.publish();
    await save?.();
  } finally {
    endProgress?.();
  }
  current.report();
}
