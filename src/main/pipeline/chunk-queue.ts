// Hands an input's chunks to threads, and gives back their batches in input order.
//
// Only this thread knows the order, and no other waits for anything, so a worker that dies fails its chunk and
// cannot hang the run. At most `workers.window` chunks are under way, and none starts while the caller holds a batch.

import { DedupError } from '../../shared/errors.js';
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Batch, Chunk, Fault, Prepared, PrepareTask, ScanTotals, Step } from '../../shared/records/types.js';
import { BufferPool } from '../input/buffer-pool.js';
import { CHUNK_BYTES } from '../input/chunks.js';
import type { Content } from '../input/input.js';
import type { Reading } from '../input/options.js';
import type { Plan } from './decider.js';
import { Signs } from './signs.js';
import { addScanTotals } from './totals.js';
import type { Workers } from './workers.js';

/** A chunk under way. */
interface Task {
  readonly step: Step;
  readonly done: Promise<void>;
  outcome?: { prepared: Prepared } | { error: unknown };
}

export class ChunkQueue {
  readonly #content: Content;
  readonly #reading: Reading;
  readonly #workers: Workers;
  readonly #plan: Plan;
  readonly #maxTasks: number;
  readonly #tasks: Task[] = [];
  readonly #buffers = new BufferPool(16 * CHUNK_BYTES);
  #resume = (): void => {};
  readonly #wake = (): void => this.#resume();
  /** Of the batches given back so far, and of the input's head. */
  readonly totals = noScanTotals();
  readonly signs = new Signs();

  constructor(content: Content, reading: Reading, workers: Workers, plan: Plan, maxTasks = Infinity) {
    this.#maxTasks = maxTasks;
    this.#content = content;
    this.#reading = reading;
    this.#workers = workers;
    this.#plan = plan;
    this.totals.bytes = content.startByte;
    this.totals.lines = content.lines;
  }

  /** The caller must decide each batch before it asks for the next, after which the batch's buffer is used again. */
  async *batches(): AsyncGenerator<{ batch: Batch; totals: ScanTotals }> {
    try {
      while (await this.#awaitHead()) {
        const prepared = this.#confirmHead();
        if (!prepared?.batch) continue;
        this.signs.add(prepared.sightings ?? [], this.totals.lines);
        addScanTotals(this.totals, prepared.totals);
        yield { batch: prepared.batch, totals: prepared.totals };
        if (prepared.fault) throw this.#errorOf(prepared.fault);
        this.#buffers.give(prepared.batch.bytes);
        this.#content.chunks.recycle(prepared.chunk);
      }
      const { stop } = this.#content.chunks;
      if (stop) throw 'fault' in stop ? this.#errorOf(stop.fault) : stop.error;
    } finally {
      for (const task of this.#tasks.splice(0)) {
        await task.done;
        if (task.outcome && 'prepared' in task.outcome) this.#undo(task.step, task.outcome.prepared);
      }
    }
  }

  /** Keeps the threads busy until the first task is done. Returns false at the end of the input. */
  async #awaitHead(): Promise<boolean> {
    const { chunks } = this.#content;
    const poll = (): Chunk | undefined =>
      this.#tasks.length < Math.min(this.#workers.window, this.#maxTasks) ? chunks.poll(this.#wake) : undefined;
    const pollForWorkers = (): Chunk | undefined => (this.#workers.hasRoom() ? poll() : undefined);
    for (;;) {
      for (let chunk = pollForWorkers(); chunk; chunk = pollForWorkers()) this.#tasks.push(this.#send(chunk));
      if (this.#tasks[0]?.outcome) return true;
      const own = this.#workers.runHere && poll();
      if (own) this.#tasks.push(this.#runHere(own));
      else if (this.#tasks.length === 0 && chunks.ended) return false;
      await new Promise<void>((resolve) => {
        // After work of its own, this thread lets the event loop turn, for results and signals.
        if (own) setImmediate(resolve);
        else this.#resume = resolve;
      });
    }
  }

  #requestFor(chunk: Chunk, isHead: boolean): PrepareTask {
    const { step, keepsDropped, secret } = this.#plan;
    const range = chunk instanceof Uint8Array ? undefined : chunk;
    // The first task's true start is known. A range that one long record covers has no start to give.
    const isKnown = isHead && range !== undefined && this.totals.bytes < range.end;
    return {
      chunk: isKnown ? { ...range, start: this.totals.bytes, isExact: true } : chunk,
      dialect: this.#content.dialect,
      step: step === 'stage' && !this.#plan.needsTickets && isHead && (isKnown || !range) ? 'add' : step,
      keepsDropped,
      secret,
      spare: this.#buffers.take(),
    };
  }

  #send(chunk: Chunk, isHead = this.#tasks.length === 0): Task {
    const finish = (outcome: Task['outcome']): void => {
      task.outcome = outcome;
      this.#wake();
    };
    const done = this.#workers.send(this.#requestFor(chunk, isHead)).then(
      (prepared) => finish({ prepared }),
      (error) => finish({ error }),
    );
    const task: Task = { step: this.#plan.step, done };
    return task;
  }

  #runHere(chunk: Chunk, isHead = this.#tasks.length === 0): Task {
    const prepared = this.#workers.runHere?.(this.#requestFor(chunk, isHead)) as Prepared;
    return { step: this.#plan.step, done: Promise.resolve(), outcome: { prepared } };
  }

  /** Takes the first task's result. One that started at a wrong guess, or under an older plan, is done again. */
  #confirmHead(): Prepared | undefined {
    const { step, outcome } = this.#tasks.shift() as Required<Task>;
    if ('error' in outcome) throw outcome.error;
    const { prepared } = outcome;
    const { chunk } = prepared;
    const isRange = !(chunk instanceof Uint8Array);
    const isInPlace = !isRange || prepared.firstByte === this.totals.bytes;
    if (isInPlace && step === this.#plan.step) {
      if (prepared.full === undefined) return prepared;
      if (!this.#plan.onFull) throw new DedupError('ERR_DEDUP_FULL', prepared.full);
      this.#plan.onFull();
    }
    this.#undo(step, prepared);
    if (isRange && this.totals.bytes >= chunk.end) return undefined;
    this.#tasks.unshift(this.#workers.runHere ? this.#runHere(chunk, true) : this.#send(chunk, true));
    return undefined;
  }

  #undo(step: Step, { batch }: Prepared): void {
    if (batch?.words.length && (step === 'stage' || step === 'intern')) this.#plan.undo?.(batch);
  }

  #errorOf({ cause, isTooLarge, quote }: Fault): DedupError {
    const place = `${this.#content.name}, line ${this.totals.lines + 1}: ${cause}`;
    if (isTooLarge) return new DedupError('ERR_DEDUP_KEY_TOO_LARGE', place);
    const { spell } = this.#reading;
    const advice = `Use ${spell('onError', 'keep')} or ${spell('onError', 'skip')} to go on past such records.`;
    const reason = quote === 'backslash' ? 'a backslash escapes quotes' : 'quotes are text';
    const other = quote ? ` If ${reason}, use ${spell('quote', quote)}.` : '';
    return new DedupError('ERR_DEDUP_BAD_INPUT', `${place}\n${advice}${other}`);
  }
}
