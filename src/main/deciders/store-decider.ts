// The usual way to run: the store decides. If it may spill, the rest goes to disk once the store is full.

import { newPartitionSecret } from '../../shared/records/scanner.js';
import type { Batch } from '../../shared/records/types.js';
import { commitBatch } from '../../shared/records/verdicts.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { Decider, Emit, Plan } from '../pipeline/decider.js';
import type { Spill } from './spill/spill.js';

export interface StoreDeciderOptions {
  readonly keepsDropped: boolean;
  /** Absent if a full store ends the run. Spilling empties the store. */
  readonly spill?: { readonly directory: string | undefined };
}

export class StoreDecider implements Decider {
  readonly #store: DedupStore;
  readonly #directory: string | undefined;
  #spill: Spill | undefined;
  readonly plan: Plan;

  constructor(store: DedupStore, { keepsDropped, spill }: StoreDeciderOptions) {
    this.#store = store;
    this.#directory = spill?.directory;
    const startSpilling = (): void => {
      Object.assign(this.plan, { step: 'partition', secret: newPartitionSecret() });
    };
    this.plan = {
      step: 'stage',
      keepsDropped,
      undo: rawStoreOf(store).abandon,
      onFull: spill && startSpilling,
    };
  }

  get spilledBytes(): number {
    return this.#spill?.sizeBytes ?? 0;
  }

  async decide(batch: Batch, emit: Emit): Promise<void> {
    if (this.plan.step === 'partition') (await this.#openSpill()).add(batch);
    else await emit(commitBatch(rawStoreOf(this.#store), batch, this.plan.keepsDropped));
  }

  /** For inputs whose keys count as seen. It emits nothing. */
  get excluder(): Decider {
    const decide = async (batch: Batch): Promise<void> => {
      if (this.plan.step === 'partition') (await this.#openSpill()).addKeys(batch);
      else commitBatch(rawStoreOf(this.#store), batch, false);
    };
    return { plan: this.plan, decide };
  }

  async finish(emit: Emit): Promise<void> {
    await this.#spill?.replay(this.#store, this.plan.keepsDropped, emit);
  }

  async #openSpill(): Promise<Spill> {
    this.#spill ??= new (await import('./spill/spill.js')).Spill(this.#directory);
    return this.#spill;
  }
}
