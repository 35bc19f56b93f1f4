// Holds back the first record of each key, and emits it after its count once all input is read.
import { KEEP, PENDING } from '../../shared/records/scanner/abi.js';
import type { Batch } from '../../shared/records/types.js';
import { separate } from '../../shared/records/verdicts.js';
import type { RawStore } from '../../shared/store/raw-store.js';
import type { Decider, Emit, Plan } from '../pipeline/decider.js';

const MAX_COUNT_DIGITS = 16;
const NO_BYTES = new Uint8Array(0);

/** First records. A ticket of 0 belongs to a record that has no key, and so stands alone. */
interface Held {
  readonly bytes: Uint8Array;
  readonly ends: Uint32Array;
  readonly tickets: Uint32Array;
}

function writeDecimal(to: Uint8Array, at: number, value: number): number {
  let end = at + 1;
  for (let limit = 10; limit <= value; limit *= 10) end++;
  for (let digit = end - 1, rest = value; digit >= at; digit--, rest = Math.floor(rest / 10))
    to[digit] = 48 + (rest % 10);
  return end;
}

export class CountDecider implements Decider {
  readonly #raw: RawStore;
  readonly #held: Held[] = [];
  readonly plan: Plan;
  readonly addedColumn = 'count';

  constructor(raw: RawStore, keepsDropped: boolean) {
    this.#raw = raw;
    this.plan = { step: 'stage', needsTickets: true, keepsDropped, undo: raw.abandon };
  }

  async decide(batch: Batch, emit: Emit): Promise<void> {
    const tickets = batch.words;
    const fresh = new Uint8Array(tickets.length);
    this.#raw.commit(batch, fresh);
    const { kept, keptRecords, dropped } = separate(batch, fresh, this.plan.keepsDropped);
    if (keptRecords > 0) this.#hold(batch, fresh, tickets, kept.slice(), keptRecords);
    await emit({ kept: NO_BYTES, keptRecords, dropped });
  }

  async finish(emit: Emit, separator: number): Promise<void> {
    let buffer = NO_BYTES;
    for (const held of this.#held) {
      const sizeBytes = held.bytes.length + held.ends.length * (MAX_COUNT_DIGITS + 1);
      if (buffer.length < sizeBytes) buffer = new Uint8Array(sizeBytes * 2);
      await emit({ kept: this.#format(held, separator, buffer), keptRecords: 0 });
      await new Promise(setImmediate);
    }
  }

  #hold({ ends, verdicts }: Batch, fresh: Uint8Array, tickets: Uint32Array, bytes: Uint8Array, count: number): void {
    const held = { bytes, ends: new Uint32Array(count), tickets: new Uint32Array(count) };
    for (let record = 0, key = 0, kept = 0, start = 0, end = 0; kept < count; start = ends[record++]) {
      const isPending = verdicts[record] === PENDING;
      if (isPending ? !fresh[key++] : verdicts[record] !== KEEP) continue;
      end += ends[record] - start;
      held.ends[kept] = end;
      held.tickets[kept++] = isPending ? tickets[key - 1] : 0;
    }
    this.#held.push(held);
  }

  #format({ bytes, ends, tickets }: Held, separator: number, to: Uint8Array): Uint8Array {
    const counts = new Float64Array(tickets.length);
    this.#raw.readCounts({ words: tickets, homes: new Uint8Array(0) }, counts);
    let at = 0;
    for (let record = 0, from = 0; record < ends.length; record++) {
      at = writeDecimal(to, at, counts[record]);
      to[at++] = separator;
      for (const end = ends[record]; from < end; ) to[at++] = bytes[from++];
    }
    return to.subarray(0, at);
  }
}
