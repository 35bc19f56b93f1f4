// Says which record of each key is printed, once a store that counts has had them all.
//
// It keeps the records' tickets, in groups. A ticket becomes 0 when its record cannot be the one. The first is known
// when it is committed. The last is the one that a walk back through the groups meets first.
import { type Answers, answersOf, type Counting, type Rule } from '../../../shared/records/replay.js';
import type { RawStore } from '../../../shared/store/raw-store.js';
import type { Tickets } from '../../../shared/store/tickets.js';
import type { Entry, Log, Reader } from './log.js';

/** Whether a record's fate is known when it is read. Any other rule needs a store that counts. */
export const isPlain = ({ keep, isCounted }: Rule): boolean => keep === 'first' && !isCounted;

export const newAnswers = ({ isCounted }: Rule, length: number): Answers =>
  isCounted ? new Float64Array(length) : new Uint8Array(length);

/** Lets the event loop turn, for signals and progress. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** A ticket is an address over four, and entries that count lie at least 16 bytes apart. */
const TICKET_SHIFT = 2;

/** A bit for each key, in a bitmap for each memory. Only the pages that are written to take memory. */
class Marks {
  readonly #bitmaps: Uint8Array[] = [];
  readonly #sizeBytes: number;

  constructor(storeBytes: number) {
    this.#sizeBytes = Math.ceil(Math.min(storeBytes, 2 ** 32) / 4 / 2 ** TICKET_SHIFT / 8);
  }

  set({ words, homes }: Tickets, only: Uint8Array): void {
    for (let key = 0; key < words.length; key++) {
      if (only[key] === 0) continue;
      const home = homes.length > 0 ? homes[key] : 0;
      this.#bitmaps[home] ??= new Uint8Array(this.#sizeBytes);
      const bit = words[key] >>> TICKET_SHIFT;
      this.#bitmaps[home][bit >>> 3] |= 1 << (bit & 7);
    }
  }

  /** From the last ticket to the first: one takes its key's mark, or else becomes 0. */
  takeBackwards({ words, homes }: Tickets): void {
    for (let key = words.length - 1; key >= 0; key--) {
      const bitmap = this.#bitmaps[homes.length > 0 ? homes[key] : 0];
      const bit = words[key] >>> TICKET_SHIFT;
      words[key] &= bitmap ? -((bitmap[bit >>> 3] >>> (bit & 7)) & 1) : 0;
      if (bitmap) bitmap[bit >>> 3] &= ~(1 << (bit & 7));
    }
  }
}

export class Tally {
  readonly #raw: RawStore;
  readonly #rule: Rule;
  readonly #log: Log;
  readonly #read: Reader;
  readonly #groups: Entry<Tickets>[] = [];
  /** For `last`: the keys that were new to a record. The others had been seen, and have no record to print. */
  readonly #marks: Marks;
  #hasZeros = false;

  constructor(raw: RawStore, rule: Rule, log: Log) {
    this.#raw = raw;
    this.#rule = rule;
    this.#log = log;
    this.#read = log.reader();
    this.#marks = new Marks(raw.settings.maxBytes);
  }

  /** Takes tickets that have been committed, in input order, and returns their group. Without `fresh`, all were. */
  add({ words, homes }: Tickets, fresh?: Uint8Array): number {
    this.#hasZeros ||= fresh !== undefined;
    if (fresh && this.#rule.keep === 'last') this.#marks.set({ words, homes }, fresh);
    else for (let key = 0; fresh && key < words.length; key++) words[key] &= -fresh[key];
    return this.#groups.push(this.#log.append({ words, homes })) - 1;
  }

  /** After the last `add`. */
  async settle(): Promise<void> {
    if (this.#rule.keep !== 'last') return;
    for (const group of this.#groups.toReversed()) {
      const tickets = this.#read(group);
      this.#marks.takeBackwards(tickets);
      this.#log.update(group, tickets);
      await nextTurn();
    }
  }

  get counting(): Counting {
    return { ...this.#rule, hasZeros: this.#hasZeros };
  }

  /** After `settle`. The result is good until the next call. */
  ticketsOf(group: number): Tickets {
    return this.#read(this.#groups[group]);
  }

  /** The same, and only while the store has the keys. */
  answersOf(group: number): Answers {
    return answersOf(this.#raw, this.ticketsOf(group), this.counting);
  }

  /** Writes down every group's answers, so that the store may be emptied. */
  async conclude(): Promise<Entry<{ answers: Answers }>[]> {
    await this.settle();
    const written = [];
    for (let group = 0; group < this.#groups.length; group++) {
      written.push(this.#log.append({ answers: this.answersOf(group) }));
      await nextTurn();
    }
    return written;
  }
}
