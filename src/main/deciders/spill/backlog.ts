// The records whose fate is not known until the input ends, in input order: the one way in which a run goes on disk.
//
// A record waits because its rule depends on later records, or because the store is full. The answer for a key that is
// in the store comes from a tally. A full store takes no more keys, but still drops and counts the repeats of those
// it has. Every other key goes to a partition. At the end all are answered, and the records are replayed.

import type { KeySlices, StoredKeys } from '../../../shared/keys/slices.js';
import { copyOut, hasDrop } from '../../../shared/records/prepare.js';
import { type Answers, decide, type Rule } from '../../../shared/records/replay.js';
import type { Batch, Decided, Records } from '../../../shared/records/types.js';
import { exportedKeys } from '../../../shared/records/verdicts.js';
import type { RawStore } from '../../../shared/store/raw-store.js';
import { type DedupStore, rawStoreOf } from '../../../shared/store/store.js';
import { selectTickets } from '../../../shared/store/tickets.js';
import type { Ending } from '../../pipeline/decider.js';
import { type Entry, Log, type Room } from './log.js';
import { Partitions } from './partitions.js';
import { keysWhere, narrow } from './records.js';
import { type Replayable, replayInOrder } from './replays.js';
import { isPlain, newAnswers, Tally } from './tally.js';

const NONE = new Uint8Array(0);
/** Longer records cost as much to copy to a worker and back as to print here. */
const SHORT_RECORD_BYTES = 48;

/** A state, as a run that spills needs it. */
export interface SpilledState {
  /** Its keys, unless the store has them all. */
  unloadedKeys(): AsyncIterable<StoredKeys> | Iterable<StoredKeys>;
  /** Saves the keys that the store has now. Each key is there for one call. */
  savePart(): Promise<void>;
}

export interface BacklogOptions {
  readonly rule: Rule;
  readonly wantsDropped: boolean;
  readonly room: Room;
  readonly state: SpilledState | undefined;
}

interface Logged extends Records {
  /** For each pending record whose key is in a partition. */
  readonly routes: Uint8Array;
  /** For each pending record, whether the tally answers for it. Empty unless only some have a route. */
  readonly isInStore: Uint8Array;
}

interface HeldBatch {
  readonly entry: Entry<Logged>;
  readonly areShort: boolean;
  /** In the tally. */
  readonly group?: number;
  /** How many of its records have been reported as kept, for the progress. */
  readonly reported?: number;
}

type Held = HeldBatch | { readonly text: Uint8Array };

function merge(rule: Rule, isInStore: Uint8Array, fromStore: Answers, fromPartitions: Answers): Answers {
  const answers = newAnswers(rule, isInStore.length);
  for (let key = 0, inStore = 0; key < answers.length; inStore += isInStore[key++]) {
    answers[key] = isInStore[key] ? fromStore[inStore] : fromPartitions[key - inStore];
  }
  return answers;
}

export class Backlog {
  readonly #store: DedupStore;
  readonly #raw: RawStore;
  readonly #options: BacklogOptions;
  readonly #log: Log;
  readonly #tally: Tally;
  readonly #held: Held[] = [];
  #partitions: Partitions | undefined;

  constructor(store: DedupStore, options: BacklogOptions) {
    this.#store = store;
    this.#raw = rawStoreOf(store);
    this.#options = options;
    this.#log = new Log(options.room);
    this.#tally = new Tally(this.#raw, options.rule, this.#log);
  }

  /** A state of digests can meet the run's keys only as digests. */
  get #splitsDigests(): boolean {
    return this.#options.state !== undefined && this.#raw.settings.digest !== undefined;
  }

  /** The store is full. Returns the secret with which workers may sort keys for `addSorted`, if they may. */
  spill(): Uint8Array | undefined {
    const { rule, state } = this.#options;
    const areStored = this.#splitsDigests;
    this.#log.moveToDisk();
    this.#partitions ??= new Partitions({
      store: this.#store,
      rule,
      log: this.#log,
      areStored,
      onFilled: state?.savePart,
    });
    return isPlain(rule) && !areStored ? this.#partitions.secret : undefined;
  }

  /** Commits a batch that was staged. Returns how many of its keys were new. */
  addStaged(batch: Batch): number {
    const { rule, wantsDropped } = this.#options;
    const fresh = new Uint8Array(batch.words.length);
    this.#raw.commit(batch, fresh);
    if (rule.keep === 'last') {
      let reported = 0;
      for (let key = 0; key < fresh.length; key++) reported += fresh[key];
      this.#hold(batch, { group: this.#tally.add(batch, fresh), reported });
      return reported;
    }
    const tickets = hasDrop(fresh) ? selectTickets(batch, fresh) : batch;
    const reported = tickets.words.length;
    this.#hold(narrow(batch, fresh, 1, wantsDropped), { group: this.#tally.add(tickets), reported });
    return reported;
  }

  /** After `spill`, for a batch of the step `export`. */
  addExported(batch: Batch, isExcluded: boolean): void {
    const raw = this.#raw;
    const { rule, wantsDropped } = this.#options;
    const keys = this.#splitsDigests ? raw.toStored(exportedKeys(batch)) : exportedKeys(batch);
    if (isExcluded) {
      this.#route(keys, 'seen');
      return;
    }
    const { isInStore, routes } = this.#route(keys, 'asked');
    const found = isPlain(rule) ? undefined : keysWhere(keys, isInStore, 1);
    const fresh = new Uint8Array(found?.starts.length ?? 0);
    if (found && rule.keep === 'last') {
      const tickets = raw.stageFound(found, new Uint32Array(fresh.length));
      raw.commit(tickets, fresh);
      this.#hold(batch, { group: this.#tally.add(tickets, fresh) }, routes, isInStore);
    } else {
      if (found) raw.add(found, fresh);
      this.#hold(narrow(batch, isInStore, 0, wantsDropped), {}, routes);
    }
  }

  /** After `spill`, for a batch of the step `partition`. */
  addSorted(batch: Batch, isExcluded: boolean): void {
    (this.#partitions as Partitions).addSorted(batch, isExcluded ? 'seen' : 'asked');
    if (!isExcluded) this.#hold(batch, {}, batch.routes);
  }

  /** Returns false if no record waits, so that the text need not either. */
  addText(text: Uint8Array): boolean {
    return this.#held.length > 0 && this.#held.push({ text }) > 0;
  }

  async replay({ emit, separator, workers }: Ending): Promise<void> {
    const { rule, wantsDropped } = this.#options;
    const printing = { separator, wantsDropped };
    const fromStore = await this.#answerAll();
    const read = this.#log.reader();
    const decideHere = (held: Held): Decided => {
      if ('text' in held) return { kept: held.text, keptRecords: 0 };
      const logged = read(held.entry);
      let answers = held.group === undefined ? undefined : fromStore(held.group);
      if (!answers || logged.routes.length > 0) {
        const routed = (this.#partitions as Partitions).answersFor(logged.routes);
        answers = answers ? merge(rule, logged.isInStore, answers, routed) : routed;
      }
      return decide(logged, answers, printing);
    };
    const taskFor: Replayable<Held>['taskFor'] = (held, spare) => {
      if (this.#partitions || 'text' in held || held.group === undefined || !held.areShort) return undefined;
      const { bytes, ends, verdicts } = read(held.entry);
      const views = { bytes, ends, verdicts, ...this.#tally.ticketsOf(held.group) };
      return { held: copyOut(views, spare()), counting: this.#tally.counting, printing };
    };
    let index = 0;
    for await (const decided of replayInOrder({ items: this.#held, taskFor, decideHere }, workers)) {
      const { reported = 0 } = this.#held[index++] as Partial<HeldBatch>;
      await emit({ ...decided, keptRecords: decided.keptRecords - reported });
    }
  }

  /** Returns what gives a group's answers. */
  async #answerAll(): Promise<(group: number) => Answers> {
    const { state } = this.#options;
    if (!this.#partitions) {
      await this.#tally.settle();
      return (group) => this.#tally.answersOf(group);
    }
    const written = await this.#tally.conclude();
    for await (const keys of state?.unloadedKeys() ?? []) this.#route(keys, 'seen');
    await state?.savePart();
    await this.#partitions.decide();
    const read = this.#log.reader();
    return (group) => read(written[group]).answers;
  }

  /** Sends the keys that the store lacks to their partitions. */
  #route(keys: KeySlices, list: 'seen' | 'asked'): { isInStore: Uint8Array; routes: Uint8Array } {
    const isInStore = new Uint8Array(keys.starts.length);
    this.#raw.has(keys, isInStore);
    return { isInStore, routes: (this.#partitions as Partitions).add(keysWhere(keys, isInStore, 0), list).slice() };
  }

  #hold(
    { bytes, ends, verdicts }: Records,
    held: Omit<HeldBatch, 'entry' | 'areShort'>,
    routes: Uint8Array = NONE,
    isInStore: Uint8Array = NONE,
  ): void {
    if (ends.length === 0) return;
    const entry = this.#log.append({ bytes, ends, verdicts, routes, isInStore });
    this.#held.push({ ...held, entry, areShort: bytes.length <= ends.length * SHORT_RECORD_BYTES });
  }
}
