// The usual way to run: the store decides, until it is full. From then on the rest goes to disk.

import type { Batch, Step } from '../../shared/records/types.js';
import { settle } from '../../shared/records/verdicts.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { Settings } from '../cli/settings.js';
import { type Plan, stagingPlan } from '../pipeline/chunk-queue.js';
import { cannotSpill, type Decider, type Emit } from '../pipeline/decider.js';
import type { Spill } from './spill/spill.js';

export class StoreDecider implements Decider {
  readonly #store: DedupStore;
  readonly #settings: Settings;
  readonly #emit: Emit;
  #spill: Spill | undefined;
  readonly plan: Plan & { step: Step };

  constructor(store: DedupStore, settings: Settings, emit: Emit) {
    this.#store = store;
    this.#settings = settings;
    this.#emit = emit;
    this.plan = {
      ...stagingPlan(rawStoreOf(store)),
      keepsDropped: settings.duplicates !== undefined,
      seed: (Math.random() * 2 ** 31) | 0,
      onFull: () => {
        if (settings.spillBlocker) throw cannotSpill(settings.spillBlocker);
        this.plan.step = 'partition';
      },
    };
  }

  get spilledBytes(): number {
    return this.#spill?.sizeBytes ?? 0;
  }

  async take(batch: Batch): Promise<void> {
    if (this.plan.step === 'partition') (await this.#openSpill()).add(batch);
    else await this.#emit(settle(rawStoreOf(this.#store), batch, this.plan.keepsDropped));
  }

  /** Marks the batch's keys as seen, and emits nothing. */
  async exclude(batch: Batch): Promise<void> {
    if (this.plan.step === 'partition') (await this.#openSpill()).addKeys(batch);
    else settle(rawStoreOf(this.#store), batch, false);
  }

  async finish(): Promise<void> {
    for await (const settled of this.#spill?.settle(this.#store, this.plan.keepsDropped) ?? [])
      await this.#emit(settled);
  }

  async #openSpill(): Promise<Spill> {
    this.#spill ??= new (await import('./spill/spill.js')).Spill(this.#settings.tempDir);
    return this.#spill;
  }
}
