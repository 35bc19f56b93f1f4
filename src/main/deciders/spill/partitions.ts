// Decides keys that do not all fit in the store, by splitting them on disk.
//
// Equal keys share a partition, and keep their order in it. So adding one partition to an empty store answers for
// each of its keys. No positions are stored: whoever remembers each key's partition, its route, finds its answer as
// that partition's next one. A partition that is still too large is split again in the same way.

import { DedupError, isFullError } from '../../../shared/errors.js';
import type { KeySlices } from '../../../shared/keys/slices.js';
import type { Answers, Rule } from '../../../shared/records/replay.js';
import { PARTITIONS } from '../../../shared/records/scanner/abi.js';
import { newPartitionSecret, threadScanner } from '../../../shared/records/scanner.js';
import { type DedupStore, rawStoreOf } from '../../../shared/store/store.js';
import type { Entry, Log, Reader } from './log.js';
import { isPlain, newAnswers, nextTurn, Tally } from './tally.js';

const BLOCK_BYTES = 128 << 10;
const LENGTH_BYTES = 4;
/** Keys that are still together after this many splits are not too many, but too long. */
const MAX_DEPTH = 6;

/** Keys, each after its length. */
type Block = Entry<{ data: Uint8Array }>;
type AnswerBlock = Entry<{ answers: Answers }>;

/** Keys as the scanner has sorted them: `words` says where each partition's end. */
interface Sorted {
  readonly keys: Uint8Array;
  readonly words: Uint32Array;
}

export interface PartitionParts {
  readonly store: DedupStore;
  readonly rule: Rule;
  readonly log: Log;
  /** The keys are in their stored form. */
  readonly areStored: boolean;
  /** Called whenever the store has all the keys of a partition, and no others. */
  readonly onFilled: (() => Promise<void>) | undefined;
}

/** What it returns is good until the next read. */
class BlockReader {
  readonly #read: Reader;
  readonly #isStored: boolean;
  #starts = new Uint32Array(0);
  #ends = new Uint32Array(0);

  constructor({ log, areStored }: PartitionParts) {
    this.#read = log.reader();
    this.#isStored = areStored;
  }

  read(block: Block): KeySlices {
    const { data } = this.#read(block);
    if (this.#starts.length * LENGTH_BYTES < data.length) {
      this.#starts = new Uint32Array(Math.ceil(Math.max(data.length, BLOCK_BYTES) / LENGTH_BYTES));
      this.#ends = new Uint32Array(this.#starts.length);
    }
    const [starts, ends, view] = [this.#starts, this.#ends, new DataView(data.buffer, data.byteOffset)];
    let count = 0;
    for (let at = 0; at < data.length; count++) {
      starts[count] = at + LENGTH_BYTES;
      at += LENGTH_BYTES + view.getUint32(at, true);
      ends[count] = at;
    }
    return { data, starts: starts.subarray(0, count), ends: ends.subarray(0, count), isStored: this.#isStored };
  }
}

class BlockList {
  readonly blocks: Block[] = [];
  #unwritten: Uint8Array | undefined;
  #unwrittenBytes = 0;

  add(log: Log, keys: Uint8Array): void {
    if (this.#unwrittenBytes + keys.length > BLOCK_BYTES) this.#writeBlock(log);
    if (keys.length > BLOCK_BYTES) {
      this.blocks.push(log.append({ data: keys }));
    } else if (keys.length > 0) {
      this.#unwritten ??= new Uint8Array(BLOCK_BYTES);
      this.#unwritten.set(keys, this.#unwrittenBytes);
      this.#unwrittenBytes += keys.length;
    }
  }

  seal(log: Log): void {
    this.#writeBlock(log);
    this.#unwritten = undefined;
  }

  #writeBlock(log: Log): void {
    if (this.#unwritten && this.#unwrittenBytes > 0) {
      this.blocks.push(log.append({ data: this.#unwritten.subarray(0, this.#unwrittenBytes) }));
    }
    this.#unwrittenBytes = 0;
  }
}

class Partition {
  /** Keys that count as seen before any record, and need no answers. */
  readonly seen = new BlockList();
  readonly asked = new BlockList();
  readonly read: Reader;
  /** One for each block that was asked, the last first. */
  answerBlocks: AnswerBlock[] = [];
  #answers: Answers;

  constructor({ log, rule }: PartitionParts) {
    this.read = log.reader();
    this.#answers = newAnswers(rule, 0);
  }

  /** Copies its next answers to `start .. end` of `to`. */
  takeAnswers(to: Answers, start: number, end: number): void {
    for (let at = start; at < end; ) {
      if (this.#answers.length === 0) this.#answers = this.read(this.answerBlocks.pop() as AnswerBlock).answers;
      const taken = this.#answers.subarray(0, end - at);
      to.set(taken, at);
      at += taken.length;
      this.#answers = this.#answers.subarray(taken.length);
    }
  }
}

async function inTurns<T, Result>(items: readonly T[], action: (item: T) => Result): Promise<Result[]> {
  const results = [];
  for (const item of items) {
    results.push(action(item));
    await nextTurn();
  }
  return results;
}

export class Partitions {
  readonly secret = newPartitionSecret();
  readonly #parts: PartitionParts;
  readonly #depth: number;
  readonly #reader: BlockReader;
  readonly #partitions: Partition[];
  #sorted: Answers;

  constructor(parts: PartitionParts, depth = 0, reader = new BlockReader(parts)) {
    this.#parts = parts;
    this.#depth = depth;
    this.#reader = reader;
    this.#sorted = newAnswers(parts.rule, 0);
    this.#partitions = Array.from({ length: PARTITIONS }, () => new Partition(parts));
  }

  /** For keys that were sorted with `secret`. */
  addSorted({ keys, words }: Sorted, list: 'seen' | 'asked'): void {
    for (const [index, partition] of this.#partitions.entries()) {
      partition[list].add(this.#parts.log, keys.subarray(words[index - 1] ?? 0, words[index]));
    }
  }

  /** Returns the keys' routes, as a view of the thread's scanner. */
  add(keys: KeySlices, list: 'seen' | 'asked'): Uint8Array {
    const scanner = threadScanner();
    scanner.loadKeys(keys);
    const sorted = scanner.partition(this.secret);
    this.addSorted(sorted, list);
    return sorted.routes;
  }

  /** Answers for every key that was asked. It empties the store. */
  async decide(): Promise<void> {
    const { log, onFilled } = this.#parts;
    for (const { seen, asked } of this.#partitions) for (const list of [seen, asked]) list.seal(log);
    for (const partition of this.#partitions) {
      const { seen, asked } = partition;
      if (asked.blocks.length === 0 && !(onFilled && seen.blocks.length > 0)) continue;
      const answerBlocks = await this.#addAll(partition);
      if (answerBlocks) await onFilled?.();
      partition.answerBlocks = (answerBlocks ?? (await this.#split(partition))).reverse();
    }
  }

  /** The answers for the next keys, in the order in which they were added. */
  answersFor(routes: Uint8Array): Answers {
    const { rule } = this.#parts;
    const places = new Uint32Array(PARTITIONS);
    for (let key = 0; key < routes.length; key++) places[routes[key]]++;
    // First in the order of their partitions, so that the loop over the keys reads only flat arrays.
    if (this.#sorted.length < routes.length) this.#sorted = newAnswers(rule, 2 * routes.length);
    const sorted = this.#sorted;
    for (let index = 0, at = 0; index < PARTITIONS; index++) {
      const end = at + places[index];
      this.#partitions[index].takeAnswers(sorted, at, end);
      places[index] = at;
      at = end;
    }
    const answers = newAnswers(rule, routes.length);
    for (let key = 0; key < routes.length; key++) answers[key] = sorted[places[routes[key]]++];
    return answers;
  }

  /** Returns nothing if the keys do not fit. */
  async #addAll({ seen, asked }: Partition): Promise<AnswerBlock[] | undefined> {
    const { store, rule, log } = this.#parts;
    const raw = rawStoreOf(store);
    const add = (block: Block): Uint8Array => {
      const keys = this.#reader.read(block);
      const fresh = new Uint8Array(keys.starts.length);
      raw.add(keys, fresh);
      return fresh;
    };
    store.flush();
    try {
      await inTurns(seen.blocks, (block) => void add(block));
      if (isPlain(rule)) return await inTurns(asked.blocks, (block) => log.append({ answers: add(block) as Answers }));
      const tally = new Tally(raw, rule, log);
      await inTurns(asked.blocks, (block) => {
        const keys = this.#reader.read(block);
        const tickets = raw.stage(keys, new Uint32Array(keys.starts.length));
        const fresh = new Uint8Array(keys.starts.length);
        raw.commit(tickets, fresh);
        tally.add(tickets, fresh);
      });
      return await tally.conclude();
    } catch (error) {
      if (!isFullError(error)) throw error;
      if (this.#depth < MAX_DEPTH) return undefined;
      throw new DedupError('ERR_DEDUP_FULL', 'a single key is too long for the store', { cause: error });
    }
  }

  async #split({ seen, asked, read }: Partition): Promise<AnswerBlock[]> {
    const { log } = this.#parts;
    const smaller = new Partitions(this.#parts, this.#depth + 1, this.#reader);
    await inTurns(seen.blocks, (block) => void smaller.add(this.#reader.read(block), 'seen'));
    const routeBlocks = await inTurns(asked.blocks, (block) =>
      log.append({ routes: smaller.add(this.#reader.read(block), 'asked') }),
    );
    await smaller.decide();
    return inTurns(routeBlocks, (block) => log.append({ answers: smaller.answersFor(read(block).routes) }));
  }
}
