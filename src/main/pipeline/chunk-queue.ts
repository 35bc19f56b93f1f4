// Hands an input's chunks to threads, and gives back their batches in input order.
//
// Only this thread knows the order, and no other waits for anything, so a worker that dies fails its chunk and
// cannot hang the job. At most `workers.window` chunks are under way, and none starts while the caller holds a batch.

import { DedupError } from '../../shared/errors.js';
import { noScanTotals } from '../../shared/records/prepare.js';
import type { Batch, Chunk, Fault, Prepared, PrepareTask, ScanTotals, Step } from '../../shared/records/types.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { BufferPool } from '../input/buffer-pool.js';
import type { Content } from '../input/input.js';
import type { Reading } from '../input/options.js';
import { CHUNK_BYTES } from './workers.js';

/** The threads that prepare chunks. */
export interface Workers {
  readonly window: number;
  /** Whether `send` would start a chunk soon. */
  hasRoom(): boolean;
  send(task: PrepareTask): Promise<Prepared>;
  /** Set if this thread works too, when it has nothing else to do. */
  runHere?(task: PrepareTask): Prepared;
}

/** What to do with the keys. */
export interface Plan {
  /** With `stage`, a chunk whose turn has come is added instead. */
  readonly step: Exclude<Step, 'add'>;
  readonly keepsDropped: boolean;
  readonly seed?: number;
  /** Takes back the tickets or handles of a batch that is not wanted. */
  undo(words: Uint32Array): void;
  /** Called when the store is full and all earlier batches are settled. Changes `step`, or throws. */
  onFull?(): void;
}

export const stagingPlan = (raw: RawStore): Plan => ({
  step: 'stage',
  keepsDropped: false,
  undo: (tickets) => raw.abandon(tickets),
});

/** A chunk under way. */
interface Job {
  readonly step: Step;
  readonly done: Promise<void>;
  outcome?: { prepared: Prepared } | { error: unknown };
}

export function addScanTotals(total: ScanTotals, counts: ScanTotals): void {
  for (const name of Object.keys(total) as (keyof ScanTotals)[]) total[name] += counts[name];
}

export class ChunkQueue {
  readonly #content: Content;
  readonly #reading: Reading;
  readonly #workers: Workers;
  readonly #plan: Plan;
  readonly #jobs: Job[] = [];
  readonly #buffers = new BufferPool(16 * CHUNK_BYTES);
  #resume = (): void => {};
  readonly #wake = (): void => this.#resume();
  /** Of the batches given back so far, and of the input's head. */
  readonly counts = noScanTotals();

  constructor(content: Content, reading: Reading, workers: Workers, plan: Plan) {
    this.#content = content;
    this.#reading = reading;
    this.#workers = workers;
    this.#plan = plan;
    this.counts.bytes = content.startByte;
    this.counts.lines = content.head?.lines ?? 0;
  }

  /** The caller must settle each batch before it asks for the next, after which the batch's buffer is used again. */
  async *batches(): AsyncGenerator<{ batch: Batch; counts: ScanTotals }> {
    try {
      while (await this.#awaitHead()) {
        const prepared = this.#confirmHead();
        if (!prepared?.batch) continue;
        addScanTotals(this.counts, prepared.counts);
        yield { batch: prepared.batch, counts: prepared.counts };
        if (prepared.fault) throw this.#errorOf(prepared.fault);
        this.#buffers.give(prepared.batch.bytes);
        this.#content.chunks.recycle(prepared.chunk);
      }
      const { stop } = this.#content.chunks;
      if (stop) throw 'fault' in stop ? this.#errorOf(stop.fault) : stop.error;
    } finally {
      for (const job of this.#jobs.splice(0)) {
        await job.done;
        if (job.outcome && 'prepared' in job.outcome) this.#undo(job.step, job.outcome.prepared);
      }
    }
  }

  /** Keeps the threads busy until the first job is done. Returns false at the end of the input. */
  async #awaitHead(): Promise<boolean> {
    const { chunks } = this.#content;
    const poll = (): Chunk | undefined =>
      this.#jobs.length < this.#workers.window ? chunks.poll(this.#wake) : undefined;
    const pollForWorkers = (): Chunk | undefined => (this.#workers.hasRoom() ? poll() : undefined);
    for (;;) {
      for (let chunk = pollForWorkers(); chunk; chunk = pollForWorkers()) this.#jobs.push(this.#send(chunk));
      if (this.#jobs[0]?.outcome) return true;
      const own = this.#workers.runHere && poll();
      if (own) this.#jobs.push(this.#runHere(own));
      else if (this.#jobs.length === 0 && chunks.ended) return false;
      await new Promise<void>((resolve) => {
        // After work of its own, this thread lets the event loop turn, for results and signals.
        if (own) setImmediate(resolve);
        else this.#resume = resolve;
      });
    }
  }

  #taskOf(chunk: Chunk, isHead: boolean): PrepareTask {
    const { step, keepsDropped, seed = 0 } = this.#plan;
    const range = chunk instanceof Uint8Array ? undefined : chunk;
    // The first job's true start is known. A range that one long record covers has no start to give.
    const isKnown = isHead && range !== undefined && this.counts.bytes < range.end;
    return {
      chunk: isKnown ? { ...range, start: this.counts.bytes, isExact: true } : chunk,
      dialect: this.#content.dialect,
      step: step === 'stage' && isHead && (isKnown || !range) ? 'add' : step,
      keepsDropped,
      seed,
      spare: this.#buffers.take(),
    };
  }

  #send(chunk: Chunk, isHead = this.#jobs.length === 0): Job {
    const finish = (outcome: Job['outcome']): void => {
      job.outcome = outcome;
      this.#wake();
    };
    const done = this.#workers.send(this.#taskOf(chunk, isHead)).then(
      (prepared) => finish({ prepared }),
      (error) => finish({ error }),
    );
    const job: Job = { step: this.#plan.step, done };
    return job;
  }

  #runHere(chunk: Chunk, isHead = this.#jobs.length === 0): Job {
    const prepared = this.#workers.runHere?.(this.#taskOf(chunk, isHead)) as Prepared;
    return { step: this.#plan.step, done: Promise.resolve(), outcome: { prepared } };
  }

  /** Takes the first job's result. One that started at a wrong guess, or under an older plan, is undone and done again. */
  #confirmHead(): Prepared | undefined {
    const { step, outcome } = this.#jobs.shift() as Required<Job>;
    if ('error' in outcome) throw outcome.error;
    const { prepared } = outcome;
    const { chunk } = prepared;
    const isRange = !(chunk instanceof Uint8Array);
    const isInPlace = !isRange || prepared.firstByte === this.counts.bytes;
    if (isInPlace && step === this.#plan.step) {
      if (prepared.full === undefined) return prepared;
      if (!this.#plan.onFull) throw new DedupError('ERR_DEDUP_FULL', prepared.full);
      this.#plan.onFull();
    }
    this.#undo(step, prepared);
    if (isRange && this.counts.bytes >= chunk.end) return undefined;
    this.#jobs.unshift(this.#workers.runHere ? this.#runHere(chunk, true) : this.#send(chunk, true));
    return undefined;
  }

  #undo(step: Step, { batch }: Prepared): void {
    if (batch?.words.length && (step === 'stage' || step === 'intern')) this.#plan.undo(batch.words);
  }

  #errorOf({ cause, isTooLarge }: Fault): DedupError {
    const place = `${this.#content.name}, line ${this.counts.lines + 1}: ${cause}`;
    if (isTooLarge) return new DedupError('ERR_DEDUP_KEY_TOO_LARGE', place);
    const { spell } = this.#reading;
    const advice = `Use ${spell('onError', 'keep')} or ${spell('onError', 'skip')} to go on past such records.`;
    return new DedupError('ERR_DEDUP_BAD_INPUT', `${place}\n${advice}`);
  }
}
