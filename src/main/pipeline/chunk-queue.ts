// Hands an input's chunks to threads, and gives back their batches in input order.
//
// At most `workers.window` chunks are under way, and none is offered while the caller holds a batch. A worker that dies
// fails its chunk, and cannot hang the run.

import { DedupError } from '../../shared/errors.js';
import { Gates } from '../../shared/records/gates.js';
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Batch, Chunk, Fault, FileRange, Prepared, ScanTotals, Task } from '../../shared/records/types.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { BufferPool } from '../input/buffer-pool.js';
import { CHUNK_BYTES } from '../input/chunks.js';
import type { Content } from '../input/input.js';
import type { Reading } from '../input/options.js';
import type { Decider, Plan } from './decider.js';
import { Signs } from './signs.js';
import { addScanTotals } from './totals.js';
import type { Workers } from './workers.js';

export interface QueueParts {
  readonly content: Content;
  readonly reading: Reading;
  readonly workers: Workers;
  readonly raw: RawStore;
  readonly decider: Decider;
  readonly maxChunks: number;
  /** A descriptor to which any thread may write the kept records. */
  readonly output: number | undefined;
}

/** Of a chunk. One with no `step` has been undone. */
type Outcome = { prepared: Prepared; step?: Plan['step'] } | { error: unknown };

/** A chunk under way. */
interface Place {
  readonly index: number;
  outcome?: Outcome;
}

export class ChunkQueue {
  readonly #parts: QueueParts;
  readonly #plan: Plan;
  readonly #places: Place[] = [];
  readonly #sent = new Set<Promise<void>>();
  readonly #buffers = new BufferPool(16 * CHUNK_BYTES);
  #chunks = 0;
  /** Set while workers choose their chunks themselves, and finish them. */
  #gated: { readonly gates: Gates; readonly first: FileRange } | undefined;
  /** Of a worker whose chunk is not known. */
  #failure: { error: unknown } | undefined;
  #hasGrown: boolean;
  #resume = (): void => {};
  readonly #wake = (): void => this.#resume();
  /** Of the batches given back so far, and of the input's head. */
  readonly totals = noScanTotals();
  readonly signs = new Signs();

  constructor(parts: QueueParts) {
    this.#parts = parts;
    this.#plan = parts.decider.plan;
    this.#hasGrown = parts.raw.hasGrown();
    this.totals.bytes = parts.content.startByte;
    this.totals.lines = parts.content.lines;
  }

  /** The caller must decide each batch before it asks for the next, after which the batch's buffer is used again. */
  async *batches(): AsyncGenerator<{ batch: Batch; totals: ScanTotals }> {
    const { chunks } = this.#parts.content;
    try {
      while (await this.#awaitHead()) {
        const [head] = this.#places;
        const prepared = await this.#confirm(head);
        if (!prepared) continue;
        this.#places.shift();
        if (prepared.batch) {
          this.signs.add(prepared.sightings ?? [], this.totals.lines);
          addScanTotals(this.totals, prepared.totals);
          yield { batch: prepared.batch, totals: prepared.totals };
          if (prepared.fault) throw this.#errorOf(prepared.fault);
          this.#buffers.give(prepared.batch.bytes);
          chunks.recycle(prepared.chunk);
        }
        this.#gated?.gates.passAll(head.index, this.totals.bytes);
      }
      if (chunks.stop) throw 'fault' in chunks.stop ? this.#errorOf(chunks.stop.fault) : chunks.stop.error;
    } finally {
      this.#gated?.gates.giveUp(0, this.#chunks);
      await this.#recall();
    }
  }

  /** Keeps the threads busy until the first chunk is done. Returns false at the end of the input. */
  async #awaitHead(): Promise<boolean> {
    const { content, workers, raw, maxChunks } = this.#parts;
    const poll = (): Chunk | undefined =>
      this.#places.length < Math.min(workers.window, maxChunks) ? content.chunks.poll(this.#wake) : undefined;
    const pollForWorkers = (): Chunk | undefined => (workers.hasRoom() ? poll() : undefined);
    for (;;) {
      if (this.#hasGrown !== raw.hasGrown()) await this.#recall();
      this.#hasGrown = raw.hasGrown();
      for (let chunk = pollForWorkers(); chunk; chunk = pollForWorkers()) this.#start(chunk, false);
      if (this.#places[0]?.outcome) return true;
      if (this.#failure) throw this.#failure.error;
      // A decompressor waits for this thread after each piece, so scanning here would hold it up.
      const isNeeded = content.isCompressed && this.#sent.size > 0;
      const own = workers.runHere && !isNeeded && poll();
      const hasWorked = Boolean(own) || Boolean(this.#gated?.gates.hasOffer);
      if (own) this.#start(own, true);
      else if (hasWorked) this.#run(this.#finishTask(), undefined, true);
      else if (this.#places.length === 0 && content.chunks.ended) return false;
      await new Promise<void>((resolve) => {
        // After work of its own, this thread lets the event loop turn, for results and signals.
        if (hasWorked) setImmediate(resolve);
        else this.#resume = resolve;
      });
    }
  }

  #start(chunk: Chunk, isHere: boolean): void {
    const place = { index: this.#chunks++ };
    if (place.index === 0) this.#openGates(chunk);
    this.#places.push(place);
    this.#gated?.gates.offer(this.#parts.workers.threads);
    if (this.#gated) this.#run(this.#finishTask(), undefined, isHere);
    else this.#run(this.#taskFor(chunk, this.#places.length === 1), place, isHere);
  }

  /** A stream's chunks are given to a thread with their bytes, and a pool keeps its tickets to take keys back. */
  #openGates(first: Chunk): void {
    const { decider, workers } = this.#parts;
    if (first instanceof Uint8Array || !workers.runHere) return;
    if (decider.delegates !== 'commits' || this.#plan.step !== 'stage') return;
    this.#gated = { gates: new Gates(), first };
    this.#gated.gates.nextByte = first.start;
  }

  #finishTask(): Task {
    const task = this.#taskFor(this.#gated?.first as FileRange, false);
    return { ...task, gates: this.#gated?.gates.buffer, output: task.keepsDropped ? undefined : this.#parts.output };
  }

  #taskFor(chunk: Chunk, isHead: boolean): Task {
    const { step, keepsDropped, secret, needsTickets } = this.#plan;
    const range = chunk instanceof Uint8Array ? undefined : chunk;
    // The first chunk's true start is known. A range that one long record covers has no start to give.
    const isKnown = isHead && range !== undefined && this.totals.bytes < range.end;
    const mayAdd = !needsTickets && isHead && (isKnown || !range);
    const staging = this.#parts.decider.delegates === 'repeats' ? 'tally' : mayAdd ? 'add' : 'stage';
    return {
      chunk: isKnown ? { ...range, start: this.totals.bytes, isExact: true } : chunk,
      dialect: this.#parts.content.dialect,
      step: step === 'stage' ? staging : step,
      keepsDropped,
      secret,
      spare: this.#buffers.take(),
    };
  }

  /** With no `place`, the result says which chunk it is of. */
  #run(task: Task, place: Place | undefined, isHere: boolean): void {
    const { workers } = this.#parts;
    const { step } = this.#plan;
    const settle = (prepared: Prepared | undefined): void => {
      const settled = place ?? this.#places.find(({ index }) => index === prepared?.index);
      if (settled && prepared) settled.outcome = { prepared, step };
    };
    const fail = (error: unknown): void => {
      if (place) place.outcome = { error };
      else this.#failure ??= { error };
    };
    if (isHere) {
      settle(workers.runHere?.(task));
      return;
    }
    const sent: Promise<void> = workers
      .send(task)
      .then(settle, fail)
      .then(() => {
        this.#sent.delete(sent);
        this.#wake();
      });
    this.#sent.add(sent);
  }

  /** Returns the first chunk's result, or starts it again: after a wrong guess, or under a new plan. */
  async #confirm(head: Place): Promise<Prepared | undefined> {
    const outcome = head.outcome as Outcome;
    if ('error' in outcome) throw outcome.error;
    const { prepared, step } = outcome;
    const { chunk } = prepared;
    const isRange = !(chunk instanceof Uint8Array);
    const isInPlace = !isRange || prepared.firstByte === this.totals.bytes;
    if (isInPlace && step === this.#plan.step) {
      if (prepared.full === undefined) return prepared;
      await this.#makeRoom(prepared.full);
    }
    this.#undo(head);
    if (isRange && this.totals.bytes >= chunk.end) return { ...prepared, batch: undefined };
    head.outcome = undefined;
    this.#run(this.#taskFor(chunk, true), head, this.#parts.workers.runHere !== undefined);
    return undefined;
  }

  async #makeRoom(message: string): Promise<void> {
    await this.#recall();
    if (this.#failure) throw this.#failure.error;
    if (this.#parts.raw.grow()) {
      this.#hasGrown = true;
      return;
    }
    if (!this.#plan.onFull) throw new DedupError('ERR_DEDUP_FULL', message);
    this.#plan.onFull();
    this.#gated = undefined;
  }

  /** Waits for every worker, and takes back what they did. The store then has only what is decided. */
  async #recall(): Promise<void> {
    await Promise.all(this.#sent);
    for (const place of this.#places) this.#undo(place);
  }

  #undo(place: Place): void {
    if (!place.outcome || 'error' in place.outcome) return;
    const { prepared, step } = place.outcome;
    const { batch } = prepared;
    place.outcome = { prepared };
    if ((step === 'stage' || step === 'intern') && (batch?.words.length || batch?.tallies?.words.length))
      this.#plan.undo?.(batch);
  }

  #errorOf({ cause, isTooLarge, quote }: Fault): DedupError {
    const place = `${this.#parts.content.name}, line ${this.totals.lines + 1}: ${cause}`;
    if (isTooLarge) return new DedupError('ERR_DEDUP_KEY_TOO_LARGE', place);
    const { spell } = this.#parts.reading;
    const advice = `Use ${spell('onError', 'keep')} or ${spell('onError', 'skip')} to go on past such records.`;
    const reason = quote === 'backslash' ? 'a backslash escapes quotes' : 'quotes are text';
    const other = quote ? ` If ${reason}, use ${spell('quote', quote)}.` : '';
    return new DedupError('ERR_DEDUP_BAD_INPUT', `${place}\n${advice}${other}`);
  }
}
