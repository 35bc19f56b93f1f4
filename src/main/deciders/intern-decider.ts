// Keeps every record, and passes on its key's handle in place of its bytes.
import type { DedupStore } from '../../shared/store/store.js';
import type { Decider } from '../pipeline/decider.js';

const NO_BYTES = new Uint8Array(0);

/** `give` takes over the references. A record with no key has the handle 0. */
export function internDecider(store: DedupStore, give: (handles: Uint32Array) => Promise<void>): Decider {
  return {
    plan: { step: 'intern', keepsDropped: false, undo: ({ words }) => store.releaseMany(words) },
    async decide({ words }, emit) {
      if (words.length === 0) return;
      await give(words.slice());
      await emit({ kept: NO_BYTES, keptRecords: words.length });
    },
  };
}
