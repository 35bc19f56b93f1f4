// The store decides, and the keys of kept records can be taken back.
//
// Workers only stage, and this thread commits. So it knows at every moment which keys were added, even if a worker
// dies, and it takes them back in one synchronous call.
import { hasVerdict } from '../../shared/records/prepare.js';
import { KEEP, PENDING } from '../../shared/records/scanner/abi.js';
import type { Batch } from '../../shared/records/types.js';
import { separate } from '../../shared/records/verdicts.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import { select, selectTickets, type Tickets, ticketsFrom } from '../../shared/store/tickets.js';
import type { Decider, Emit, Plan } from '../pipeline/decider.js';

/** The keys that one batch added. */
interface Added {
  /** Where the batch's records start in the output. */
  readonly startByte: number;
  readonly tickets: Tickets;
  readonly fingerprints: Uint32Array;
  /** Where each one's record ends, from `startByte`. */
  readonly ends: Uint32Array;
}

/** Of the records whose keys were added. Other records may have been kept without a key. */
function endsOfAdded({ ends, verdicts }: Batch, fresh: Uint8Array, keptEnds: Uint32Array): Uint32Array {
  if (!hasVerdict(verdicts, KEEP)) return keptEnds.slice();
  const isAdded = new Uint8Array(keptEnds.length);
  for (let record = 0, key = 0, kept = 0; record < ends.length; record++) {
    if (verdicts[record] === KEEP) kept++;
    else if (verdicts[record] === PENDING && fresh[key++]) isAdded[kept++] = 1;
  }
  return select(keptEnds, isAdded);
}

export class UndoableDecider implements Decider {
  readonly #raw: RawStore;
  readonly #writtenBytes: () => number;
  readonly #log: Added[] = [];
  readonly plan: Plan;

  /** `writtenBytes` says how much the sink has had, a header included. */
  constructor(raw: RawStore, writtenBytes: () => number) {
    this.#raw = raw;
    this.#writtenBytes = writtenBytes;
    this.plan = { step: 'stage', needsTickets: true, keepsDropped: false, undo: raw.abandon };
  }

  decide(batch: Batch, emit: Emit): Promise<void> {
    const fresh = new Uint8Array(batch.words.length);
    const fingerprints = new Uint32Array(batch.words.length);
    this.#raw.readFingerprints(batch, fingerprints);
    this.#raw.commit(batch, fresh);
    const decided = separate(batch, fresh, false);
    const ends = endsOfAdded(batch, fresh, decided.keptEnds);
    const added = { tickets: selectTickets(batch, fresh), fingerprints: select(fingerprints, fresh), ends };
    if (ends.length > 0) this.#log.push({ ...added, startByte: this.#writtenBytes() });
    return emit(decided);
  }

  /** The output before `byte` is there to stay. */
  confirm(byte: number): void {
    while (this.#log.length > 1 && this.#log[1].startByte <= byte) this.#log.shift();
  }

  /** Makes the key of every record that ends after `byte` new again. */
  takeBack(byte: number): void {
    for (const { startByte, tickets, fingerprints, ends } of this.#log.splice(0)) {
      const first = ends.findIndex((end) => startByte + end > byte);
      if (first >= 0) this.#raw.takeBack(ticketsFrom(tickets, first), fingerprints.subarray(first));
    }
  }
}
