// The usual way to run: the store decides. Records that it cannot decide yet wait in a backlog.

import type { Batch } from '../../shared/records/types.js';
import { commitBatch } from '../../shared/records/verdicts.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { Decider, Emit, Ending, Plan } from '../pipeline/decider.js';
import { Backlog, type BacklogOptions } from './spill/backlog.js';
import { isPlain } from './spill/tally.js';

const NO_BYTES = new Uint8Array(0);

export interface StoreDeciderOptions extends BacklogOptions {
  /** Without it, a full store ends the run. Spilling empties the store. */
  readonly canSpill: boolean;
}

/** A decider that takes the batches of excluded inputs too. */
export interface LocalDecider extends Decider {
  /** With no `emit`, the batch's keys count as seen and its records are dropped. */
  decide(batch: Batch, emit?: Emit): Promise<void>;
}

export class StoreDecider implements LocalDecider {
  readonly #raw: RawStore;
  readonly #options: StoreDeciderOptions;
  readonly #backlog: Backlog;
  readonly plan: { -readonly [Name in keyof Plan]: Plan[Name] };
  readonly delegates: Decider['delegates'];
  readonly addedColumn: string | undefined;
  /** The store is full, and takes no more keys. */
  isSpilling = false;

  constructor(store: DedupStore, options: StoreDeciderOptions) {
    const { rule, wantsDropped, canSpill } = options;
    this.#raw = rawStoreOf(store);
    this.#options = options;
    this.#backlog = new Backlog(store, options);
    this.addedColumn = rule.isCounted ? 'count' : undefined;
    this.plan = {
      step: 'stage',
      needsTickets: !isPlain(rule),
      keepsDropped: wantsDropped || rule.keep === 'last',
      undo: (batch) => (batch.tallies ? this.#raw.untally(batch.tallies) : this.#raw.abandon(batch)),
      onFull: canSpill ? () => this.#startSpilling() : undefined,
    };
    const { ttlMs, evict } = this.#raw.settings;
    if (isPlain(rule)) this.delegates = 'commits';
    else if (!this.plan.keepsDropped && !ttlMs && !evict) this.delegates = 'repeats';
  }

  decide(batch: Batch, emit?: Emit): Promise<void> {
    return this.decideAfter(this.plan.step, batch, emit);
  }

  /** For a batch that had to wait, during which the plan may have changed. */
  async decideAfter(step: Plan['step'], batch: Batch, emit: Emit | undefined): Promise<void> {
    const { rule, wantsDropped } = this.#options;
    if (step === 'partition') {
      this.#backlog.addSorted(batch, !emit);
    } else if (step === 'export') {
      const secret = this.#backlog.spill();
      this.#backlog.addExported(batch, !emit);
      if (secret) Object.assign(this.plan, { step: 'partition', secret });
    } else if (!emit) {
      this.#raw.commit(batch, new Uint8Array(batch.words.length));
    } else if (isPlain(rule)) {
      await emit(commitBatch(this.#raw, batch, wantsDropped));
    } else {
      await emit({ kept: NO_BYTES, keptRecords: this.#backlog.addStaged(batch) });
    }
  }

  async holdBack(text: Uint8Array): Promise<boolean> {
    return this.#backlog.addText(text);
  }

  async finish(ending: Ending): Promise<void> {
    if (this.isSpilling) this.#backlog.spill();
    await this.#backlog.replay(ending);
  }

  /** Workers look nothing up in the store until an exported batch has its turn: staged ones may yet be committed. */
  #startSpilling(): void {
    this.isSpilling = true;
    this.plan.step = 'export';
  }
}
