// The path of every record, for the command and the pool alike:
//
//   source ──> Input ──> ChunkQueue ──> Decider ──> Sink
//   bytes      chunks    batches, from   verdicts    kept and dropped records
//                        the Workers
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Format } from '../../shared/records/types.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { type Content, Input } from '../input/input.js';
import type { Reading } from '../input/options.js';
import type { ByteSource } from '../input/source.js';
import type { Sink } from '../output/sink.js';
import { ChunkQueue } from './chunk-queue.js';
import type { Decider, Emit } from './decider.js';
import { Preambles } from './preamble.js';
import { addScanTotals, recordTotals, type Totals } from './totals.js';
import { LARGE_INPUT_BYTES, type Workers } from './workers.js';

/** An input that is yet to be opened. */
export interface InputSpec {
  open(): ByteSource | Promise<ByteSource>;
  /** Absent if the content decides. */
  readonly format: Format | undefined;
  /** Absent for a stream, and until a file has been looked at. */
  readonly sizeBytes?: number;
  /** Its keys count as seen, and its records are neither written nor counted. */
  readonly isExcluded?: boolean;
}

export interface PipelineParts {
  readonly inputs: readonly InputSpec[];
  readonly reading: Reading;
  readonly store: DedupStore;
  readonly workers: Workers;
  readonly decider: Decider;
  /** Takes the batches of excluded inputs. */
  readonly excluder?: Decider;
  readonly kept?: Sink;
  readonly dropped?: Sink;
  /** Called after each chunk. */
  readonly onProgress?: (totals: Totals) => void;
}

export class Pipeline {
  readonly #parts: PipelineParts;
  readonly #preambles: Preambles;
  readonly #scanned = noScanTotals();
  #keptRecords = 0;
  /** In the sources' own bytes. */
  #readBytes = 0;
  #knownBytes = 0;
  #unsizedInputs = 0;
  #isLarge = false;
  #input: Input | undefined;
  #stopped: { reason: unknown } | undefined;
  /** The index of the input that is being read, or that failed. */
  inputIndex = 0;

  constructor(parts: PipelineParts) {
    this.#parts = parts;
    this.#preambles = new Preambles(parts.reading.spell);
    for (const { sizeBytes } of parts.inputs) {
      if (sizeBytes === undefined) this.#unsizedInputs++;
      else this.#knownBytes += sizeBytes;
    }
  }

  /** Resolves once the sinks have every record. */
  async run(): Promise<void> {
    const { inputs, decider } = this.#parts;
    try {
      this.#throwIfStopped();
      this.#expect(this.#knownBytes);
      for (; this.inputIndex < inputs.length; this.inputIndex++) await this.#read(inputs[this.inputIndex]);
      await decider.finish?.(this.#emit, this.#preambles.separator);
    } catch (error) {
      throw this.#stopped ? this.#stopped.reason : this.#preambles.explain(error);
    }
  }

  /** Makes `run` reject with `reason` at its next step, even if it is waiting for a source. */
  stop(reason: unknown): void {
    this.#stopped ??= { reason };
    this.#input?.interrupt();
  }

  totals(): Totals {
    return {
      bytes: this.#readBytes,
      totalBytes: this.#unsizedInputs === 0 ? this.#knownBytes : undefined,
      ...recordTotals(this.#scanned, this.#keptRecords, this.#parts.reading),
    };
  }

  async #read(spec: InputSpec): Promise<void> {
    const { reading, decider } = this.#parts;
    const input = new Input(await spec.open());
    this.#input = input;
    try {
      this.#throwIfStopped();
      if (spec.sizeBytes === undefined && input.source.sizeBytes !== undefined) {
        this.#unsizedInputs--;
        this.#knownBytes += input.source.sizeBytes;
      }
      const content = await input.open(reading, spec.format);
      this.#preambles.checkSyntax(content);
      if (!spec.isExcluded) {
        await this.#emit({ ...this.#preambles.preambleOf(content, decider.addedColumn), keptRecords: 0 });
      }
      this.#throwIfStopped();
      await this.#decideChunks(input, content, spec);
    } finally {
      input.close();
    }
  }

  async #decideChunks(input: Input, content: Content, { isExcluded }: InputSpec): Promise<void> {
    const { reading, workers, onProgress } = this.#parts;
    const decider = isExcluded ? (this.#parts.excluder as Decider) : this.#parts.decider;
    const queue = new ChunkQueue(content, reading, workers, decider.plan);
    const bytesBefore = this.#readBytes;
    for await (const { batch, totals } of queue.batches()) {
      if (this.#stopped && batch.words.length > 0) decider.plan.undo?.(batch.words);
      this.#throwIfStopped();
      this.#expect(Math.max(this.#knownBytes, this.#scanned.bytes, queue.totals.bytes));
      if (!isExcluded) addScanTotals(this.#scanned, totals);
      await decider.decide(batch, this.#emit);
      this.#readBytes = bytesBefore + input.position(queue.totals.bytes);
      onProgress?.(this.totals());
      this.#throwIfStopped();
    }
    this.#readBytes = bytesBefore + input.position(queue.totals.bytes);
  }

  readonly #emit: Emit = async ({ kept, keptRecords, dropped }) => {
    this.#keptRecords += keptRecords;
    if (kept.length > 0) await this.#parts.kept?.write(kept);
    if (dropped) await this.#parts.dropped?.write(dropped);
  };

  /** Gets threads and huge pages ready for an input that has at least this size. */
  #expect(inputBytes: number): void {
    if (inputBytes < LARGE_INPUT_BYTES) return;
    this.#parts.workers.growFor?.(inputBytes);
    if (!this.#isLarge) rawStoreOf(this.#parts.store).expectGrowth();
    this.#isLarge = true;
  }

  #throwIfStopped(): void {
    if (this.#stopped) throw this.#stopped.reason;
  }
}
