// The path of every record, for the command and the pool alike:
//
//   source ──> Input ──> ChunkQueue ──> Decider ──> Sink
//   bytes      chunks    batches, from   verdicts    kept and dropped records
//                        the Workers
import { noScanTotals } from '../../shared/records/prepare.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { CHUNK_BYTES, LONG_CHUNK_BYTES } from '../input/chunks.js';
import { type Content, Input } from '../input/input.js';
import { isModel, Likeness } from '../input/likeness.js';
import type { Notice } from '../input/notices.js';
import type { Reading } from '../input/options.js';
import type { Sink } from '../output/sink.js';
import { ChunkQueue } from './chunk-queue.js';
import type { Decider, Emit } from './decider.js';
import { EarlyStarts } from './early-starts.js';
import { EmptyKeys } from './empty-keys.js';
import { Forecast } from './forecast.js';
import type { InputSpec } from './input-spec.js';
import { Preambles } from './preamble.js';
import { isSmall, SmallFiles } from './small-files.js';
import { addScanTotals, recordTotals, type Totals, totalNotices } from './totals.js';
import { LARGE_INPUT_BYTES, type Workers } from './workers.js';

export type { InputSpec };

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

/** A file this long gets long chunks, and so does a stream once it has come a quarter as far. */
const LONG_INPUT_BYTES = 256 * CHUNK_BYTES;

interface OpenInput {
  readonly input: Input;
  readonly content: Promise<Content>;
}

export class Pipeline {
  readonly #parts: PipelineParts;
  readonly #preambles: Preambles;
  readonly #earlyStarts: EarlyStarts;
  /** How much input may be under way. */
  readonly #maxStagedBytes: number;
  readonly #scanned = noScanTotals();
  #keptRecords = 0;
  /** In the sources' own bytes. */
  #readBytes = 0;
  #knownBytes = 0;
  #unsizedInputs = 0;
  #isLarge = false;
  readonly #forecast = new Forecast();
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
    this.#earlyStarts = new EarlyStarts(parts.inputs, parts.reading, maxBytes);
    for (const { sizeBytes } of parts.inputs) {
      if (sizeBytes === undefined) this.#unsizedInputs++;
      else this.#knownBytes += sizeBytes;
    }
  }

  /** Resolves once the sinks have every record. */
  async run(): Promise<void> {
    const { inputs, decider, reading, workers } = this.#parts;
    try {
      this.#throwIfStopped();
      this.#expect(this.#knownBytes);
      for (; this.inputIndex < inputs.length; this.inputIndex++) await this.#read(this.inputIndex);
      if (this.#isLarge) rawStoreOf(this.#parts.store).expectKeys(0);
      this.#emptyKeys.expectRest(decider.addedColumn !== undefined);
      await decider.finish?.({ emit: this.#emit, separator: this.#preambles.separator, workers });
      const droppedEmpty = decider.plan.step === 'intern' ? 0 : this.#emptyKeys.dropped;
      this.#announce(totalNotices(this.#scanned, droppedEmpty, reading));
    } catch (error) {
      throw this.#stopped ? this.#stopped.reason : this.#preambles.explain(error);
    } finally {
      for (const { input } of this.#open.values()) input.close();
      this.#earlyStarts.closeBefore(inputs.length);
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
      ...recordTotals(this.#scanned, this.#allKeptRecords, this.#parts.reading),
    };
  }

  get #allKeptRecords(): number {
    return this.#keptRecords + this.#scanned.written;
  }

  async #openInput(index: number): Promise<OpenInput> {
    const spec = this.#parts.inputs[index];
    const input = this.#earlyStarts.take(index) ?? new Input(await spec.open());
    if (spec.sizeBytes === undefined && input.source.sizeBytes !== undefined) {
      this.#unsizedInputs--;
      this.#knownBytes += input.source.sizeBytes;
    }
    const role = { format: spec.format, model: spec.isExcluded ? () => this.#firstWithRecords() : undefined };
    const content = this.#stopped
      ? Promise.reject(this.#stopped.reason)
      : input.open(this.#parts.reading, role, this.#chunkBytesFor(input.source.sizeBytes));
    this.#open.set(index, { input, content });
    return { input, content };
  }

  #chunkBytesFor(inputBytes = 0): number {
    const isLong = Math.min(inputBytes, rawStoreOf(this.#parts.store).settings.maxBytes / 4) >= LONG_INPUT_BYTES;
    return isLong && this.#maxStagedBytes === Infinity ? LONG_CHUNK_BYTES : Math.min(CHUNK_BYTES, this.#maxStagedBytes);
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
    if (content.isCompressed) this.#earlyStarts.startAfter(index);
    this.#preambles.checkSyntax(content);
    if (inputs[index].isExcluded) this.#preambles.addExcluded(content);
    const preamble = inputs[index].isExcluded ? undefined : this.#preambles.preambleOf(content, decider.addedColumn);
    this.#announce(content.notices);
    if (preamble) await this.#write(preamble);
    this.#throwIfStopped();
    await this.#decideChunks(input, content, inputs[index]);
    input.close();
    this.#open.delete(index);
    await this.#readSmallFilesAfter(index, content);
  }

  async #readSmallFilesAfter(index: number, model: Content): Promise<void> {
    const { inputs, reading } = this.#parts;
    const chunkBytes = this.#chunkBytesFor();
    if (!isSmall(inputs[index + 1], inputs[index], chunkBytes) || !isModel(model, reading)) return;
    const chunks = new SmallFiles(inputs, index, new Likeness(model, inputs[index].format, reading), chunkBytes);
    const content = { ...model, chunks, startByte: 0, lines: 0 };
    await this.#decideChunks({ position: () => chunks.takenBytes }, content, inputs[index]);
    this.inputIndex = chunks.nextIndex - 1;
    this.#earlyStarts.closeBefore(chunks.nextIndex);
  }

  async #decideChunks(input: Pick<Input, 'position'>, content: Content, { isExcluded }: InputSpec): Promise<void> {
    const { reading, workers, store, kept, onProgress } = this.#parts;
    const decider = isExcluded ? (this.#parts.excluder as Decider) : this.#parts.decider;
    const maxChunks = Math.max(1, Math.floor(this.#maxStagedBytes / CHUNK_BYTES));
    const raw = rawStoreOf(store);
    const queue = new ChunkQueue({ content, reading, workers, raw, decider, maxChunks, output: kept?.descriptor });
    const bytesBefore = this.#readBytes;
    for await (const { batch, totals } of queue.batches()) {
      if (this.#stopped && batch.words.length > 0) decider.plan.undo?.(batch);
      this.#throwIfStopped();
      this.#expect(Math.max(this.#knownBytes, this.#scanned.bytes, queue.totals.bytes));
      if (!isExcluded) addScanTotals(this.#scanned, totals);
      if (!isExcluded) this.#emptyKeys.expect(totals, content.dialect);
      await decider.decide(batch, this.#emit);
      this.#readBytes = bytesBefore + input.position(queue.totals.bytes);
      if (this.#isLarge) this.#lookAhead();
      if (this.#chunkBytesFor(4 * queue.totals.bytes) === LONG_CHUNK_BYTES) content.chunks.lengthen?.();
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

  #lookAhead(): void {
    const keys = this.#forecast.look(this.#readBytes, this.#knownBytes, this.#allKeptRecords);
    if (keys !== undefined) rawStoreOf(this.#parts.store).expectKeys(keys);
  }

  #throwIfStopped(): void {
    if (this.#stopped) throw this.#stopped.reason;
  }
}
