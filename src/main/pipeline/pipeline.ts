// The path of every record, for the command and the pool alike:
//
//   source ──> Input ──> ChunkQueue ──> Decider ──> Sink
//   bytes      chunks    batches, from   verdicts    kept and dropped records
//                        the Workers
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Format } from '../../shared/records/types.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { CHUNK_BYTES } from '../input/chunks.js';
import { type Content, Input } from '../input/input.js';
import type { Notice } from '../input/notices.js';
import type { Reading } from '../input/options.js';
import type { ByteSource } from '../input/source.js';
import type { Sink } from '../output/sink.js';
import { ChunkQueue } from './chunk-queue.js';
import type { Decider, Emit } from './decider.js';
import { EmptyKeys } from './empty-keys.js';
import { Preambles } from './preamble.js';
import { addScanTotals, recordTotals, type Totals, totalNotices } from './totals.js';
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

/** Staged keys cannot be evicted, and take up to eight times their bytes. They are kept to a tenth of such a store. */
const STORE_BYTES_PER_STAGED_BYTE = 80;

interface OpenInput {
  readonly input: Input;
  readonly content: Promise<Content>;
}

export class Pipeline {
  readonly #parts: PipelineParts;
  readonly #preambles: Preambles;
  /** How much input may be under way. */
  readonly #maxStagedBytes: number;
  readonly #scanned = noScanTotals();
  #keptRecords = 0;
  /** In the sources' own bytes. */
  #readBytes = 0;
  #knownBytes = 0;
  #unsizedInputs = 0;
  #isLarge = false;
  readonly #emptyKeys = new EmptyKeys();
  /** By index. Beside the one that is being read, those that an excluded input was compared with. */
  readonly #open = new Map<number, OpenInput>();
  #stopped: { reason: unknown } | undefined;
  /** The index of the input that is being read, or that failed. */
  inputIndex = 0;

  constructor(parts: PipelineParts) {
    this.#parts = parts;
    this.#preambles = new Preambles(parts.reading.spell);
    const { evict, maxBytes } = rawStoreOf(parts.store).settings;
    this.#maxStagedBytes = evict ? Math.floor(maxBytes / STORE_BYTES_PER_STAGED_BYTE) : Infinity;
    for (const { sizeBytes } of parts.inputs) {
      if (sizeBytes === undefined) this.#unsizedInputs++;
      else this.#knownBytes += sizeBytes;
    }
  }

  /** Resolves once the sinks have every record. */
  async run(): Promise<void> {
    const { inputs, decider, reading } = this.#parts;
    try {
      this.#throwIfStopped();
      this.#expect(this.#knownBytes);
      for (; this.inputIndex < inputs.length; this.inputIndex++) await this.#read(this.inputIndex);
      this.#emptyKeys.expectRest(decider.addedColumn !== undefined);
      await decider.finish?.(this.#emit, this.#preambles.separator);
      const droppedEmpty = decider.plan.step === 'intern' ? 0 : this.#emptyKeys.dropped;
      this.#announce(totalNotices(this.#scanned, droppedEmpty, reading));
    } catch (error) {
      throw this.#stopped ? this.#stopped.reason : this.#preambles.explain(error);
    } finally {
      for (const { input } of this.#open.values()) input.close();
    }
  }

  /** Makes `run` reject with `reason` at its next step, even if it is waiting for a source. */
  stop(reason: unknown): void {
    this.#stopped ??= { reason };
    for (const { input } of this.#open.values()) input.interrupt();
  }

  totals(): Totals {
    return {
      bytes: this.#readBytes,
      totalBytes: this.#unsizedInputs === 0 ? this.#knownBytes : undefined,
      ...recordTotals(this.#scanned, this.#keptRecords, this.#parts.reading),
    };
  }

  async #openInput(index: number): Promise<OpenInput> {
    const spec = this.#parts.inputs[index];
    const input = new Input(await spec.open());
    if (spec.sizeBytes === undefined && input.source.sizeBytes !== undefined) {
      this.#unsizedInputs--;
      this.#knownBytes += input.source.sizeBytes;
    }
    const role = { format: spec.format, model: spec.isExcluded ? () => this.#firstWithRecords() : undefined };
    const content = this.#stopped
      ? Promise.reject(this.#stopped.reason)
      : input.open(this.#parts.reading, role, Math.min(CHUNK_BYTES, this.#maxStagedBytes));
    this.#open.set(index, { input, content });
    return { input, content };
  }

  /** Opens inputs before their turn, because how an excluded one is read depends on them. */
  async #firstWithRecords(): Promise<Content | undefined> {
    const { inputs } = this.#parts;
    const excludedIndex = this.inputIndex;
    let found: Content | undefined;
    for (let index = 0; index < inputs.length && !found; index++) {
      if (inputs[index].isExcluded) continue;
      this.inputIndex = index;
      const content = await (this.#open.get(index) ?? (await this.#openInput(index))).content;
      if (!content.head?.isEmpty) found = content;
    }
    this.inputIndex = excludedIndex;
    return found;
  }

  async #read(index: number): Promise<void> {
    const { inputs, decider } = this.#parts;
    const { input, content: opening } = this.#open.get(index) ?? (await this.#openInput(index));
    const content = await opening;
    this.#preambles.checkSyntax(content);
    if (inputs[index].isExcluded) this.#preambles.addExcluded(content);
    const preamble = inputs[index].isExcluded ? undefined : this.#preambles.preambleOf(content, decider.addedColumn);
    this.#announce(content.notices);
    if (preamble) await this.#write(preamble);
    this.#throwIfStopped();
    await this.#decideChunks(input, content, inputs[index]);
    input.close();
    this.#open.delete(index);
  }

  async #decideChunks(input: Input, content: Content, { isExcluded }: InputSpec): Promise<void> {
    const { reading, workers, onProgress } = this.#parts;
    const decider = isExcluded ? (this.#parts.excluder as Decider) : this.#parts.decider;
    const queue = new ChunkQueue(
      content,
      reading,
      workers,
      decider.plan,
      Math.max(1, Math.floor(this.#maxStagedBytes / CHUNK_BYTES)),
    );
    const bytesBefore = this.#readBytes;
    for await (const { batch, totals } of queue.batches()) {
      if (this.#stopped && batch.words.length > 0) decider.plan.undo?.(batch);
      this.#throwIfStopped();
      this.#expect(Math.max(this.#knownBytes, this.#scanned.bytes, queue.totals.bytes));
      if (!isExcluded) addScanTotals(this.#scanned, totals);
      if (!isExcluded) this.#emptyKeys.expect(totals, content.dialect);
      await decider.decide(batch, this.#emit);
      this.#readBytes = bytesBefore + input.position(queue.totals.bytes);
      onProgress?.(this.totals());
      this.#throwIfStopped();
    }
    this.#readBytes = bytesBefore + input.position(queue.totals.bytes);
    if (!content.listLines) this.#announce(queue.signs.notices(content, reading));
  }

  #announce(notices: readonly Notice[]): void {
    const { onNotice } = this.#parts.reading;
    for (const notice of notices) onNotice(notice);
  }

  readonly #emit: Emit = (decided) => {
    this.#keptRecords += decided.keptRecords;
    this.#emptyKeys.subtractKept(decided.kept);
    return this.#write(decided);
  };

  async #write({ kept, dropped }: { kept: Uint8Array; dropped?: Uint8Array }): Promise<void> {
    if (kept.length > 0) await this.#parts.kept?.write(kept);
    if (dropped) await this.#parts.dropped?.write(dropped);
  }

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
