// Decides keys that do not all fit in the store, by splitting them on disk.
//
// Equal keys share a partition, and keep their order in it. So adding one partition to an empty store answers "is this
// the first?" for each of its keys. No positions are stored: whoever remembers each key's partition, its route, finds
// its answer as that partition's next one. A partition that is still too large is split again in the same way.

import { DedupError, isFullError } from '../../../shared/errors.js';
import type { KeySlices } from '../../../shared/keys/slices.js';
import { PARTITIONS } from '../../../shared/records/scanner/abi.js';
import { newPartitionSecret, threadScanner } from '../../../shared/records/scanner.js';
import { type DedupStore, rawStoreOf } from '../../../shared/store/store.js';
import type { Extent, TempFile } from '../../files/temp-file.js';

const BLOCK_BYTES = 128 << 10;
const LENGTH_BYTES = 4;
/** Keys that are still together after this many splits are not too many, but too long. */
const MAX_DEPTH = 6;

/** Reads blocks of keys, each key after its length. What it returns is good until the next read. */
class BlockReader {
  #data: Uint8Array | undefined;
  #starts = new Uint32Array(0);
  #ends = new Uint32Array(0);

  read(file: TempFile, block: Extent): KeySlices {
    const data = file.read(block, this.#data);
    this.#data = data;
    if (this.#starts.length * LENGTH_BYTES < data.length) {
      this.#starts = new Uint32Array(Math.ceil(Math.max(data.length, BLOCK_BYTES) / LENGTH_BYTES));
      this.#ends = new Uint32Array(this.#starts.length);
    }
    const [starts, ends, view] = [this.#starts, this.#ends, new DataView(data.buffer)];
    let count = 0;
    for (let at = 0; at < data.length; count++) {
      starts[count] = at + LENGTH_BYTES;
      at += LENGTH_BYTES + view.getUint32(at, true);
      ends[count] = at;
    }
    return { data, starts: starts.subarray(0, count), ends: ends.subarray(0, count) };
  }
}

class Partition {
  blocks: Extent[] = [];
  /** One for each block. */
  answerBlocks: Extent[] = [];
  answers: Uint8Array = new Uint8Array(0);
  nextAnswer = 0;
  #unwritten: Uint8Array | undefined;
  #unwrittenBytes = 0;

  add(file: TempFile, keys: Uint8Array): void {
    if (this.#unwrittenBytes + keys.length > BLOCK_BYTES) this.#writeBlock(file);
    if (keys.length > BLOCK_BYTES) {
      this.blocks.push(file.append(keys));
    } else if (keys.length > 0) {
      this.#unwritten ??= new Uint8Array(BLOCK_BYTES);
      this.#unwritten.set(keys, this.#unwrittenBytes);
      this.#unwrittenBytes += keys.length;
    }
  }

  seal(file: TempFile): void {
    this.#writeBlock(file);
    this.#unwritten = undefined;
  }

  #writeBlock(file: TempFile): void {
    if (this.#unwritten && this.#unwrittenBytes > 0) {
      this.blocks.push(file.append(this.#unwritten.subarray(0, this.#unwrittenBytes)));
    }
    this.#unwrittenBytes = 0;
  }
}

export class Partitions {
  readonly #file: TempFile;
  readonly #depth: number;
  readonly #reader: BlockReader;
  readonly #partitions = Array.from({ length: PARTITIONS }, () => new Partition());

  constructor(file: TempFile, depth = 0, reader = new BlockReader()) {
    this.#file = file;
    this.#depth = depth;
    this.#reader = reader;
  }

  /** Takes keys as the scanner has sorted them: `ends` says where each partition's end. */
  add(keys: Uint8Array, ends: Uint32Array): void {
    for (const [index, partition] of this.#partitions.entries()) {
      partition.add(this.#file, keys.subarray(ends[index - 1] ?? 0, ends[index]));
    }
  }

  /** Answers for every key. It empties the store. */
  async decide(store: DedupStore): Promise<void> {
    for (const partition of this.#partitions) partition.seal(this.#file);
    for (const partition of this.#partitions) {
      if (partition.blocks.length === 0) continue;
      const answerBlocks =
        (await this.#addAll(store, partition.blocks)) ?? (await this.#split(store, partition.blocks));
      partition.answerBlocks = answerBlocks.reverse();
    }
  }

  /** The answers for the next keys, in the order in which they were added. */
  answersFor(routes: Uint8Array): Uint8Array {
    const answers = new Uint8Array(routes.length);
    for (let key = 0; key < routes.length; key++) {
      const partition = this.#partitions[routes[key]];
      if (partition.nextAnswer === partition.answers.length) {
        partition.answers = this.#file.read(partition.answerBlocks.pop() as Extent, partition.answers);
        partition.nextAnswer = 0;
      }
      answers[key] = partition.answers[partition.nextAnswer++];
    }
    return answers;
  }

  /** Writes what `answer` gives for each item. The event loop turns in between, for signals and progress. */
  async #writeEach(extents: readonly Extent[], answer: (extent: Extent) => Uint8Array): Promise<Extent[]> {
    const written = [];
    for (const extent of extents) {
      written.push(this.#file.append(answer(extent)));
      await new Promise(setImmediate);
    }
    return written;
  }

  /** Returns nothing if the keys do not fit. */
  async #addAll(store: DedupStore, blocks: readonly Extent[]): Promise<Extent[] | undefined> {
    store.flush();
    try {
      return await this.#writeEach(blocks, (block) => {
        const keys = this.#reader.read(this.#file, block);
        const fresh = new Uint8Array(keys.starts.length);
        rawStoreOf(store).add(keys, fresh);
        return fresh;
      });
    } catch (error) {
      if (!isFullError(error)) throw error;
      if (this.#depth < MAX_DEPTH) return undefined;
      throw new DedupError('ERR_DEDUP_FULL', 'a single key is too long for the store', { cause: error });
    }
  }

  async #split(store: DedupStore, blocks: readonly Extent[]): Promise<Extent[]> {
    const smaller = new Partitions(this.#file, this.#depth + 1, this.#reader);
    const secret = newPartitionSecret();
    const routeBlocks = await this.#writeEach(blocks, (block) => {
      const scanner = threadScanner();
      scanner.loadKeys(this.#reader.read(this.#file, block));
      const { keys, words, routes } = scanner.partition(secret);
      smaller.add(keys, words);
      return routes;
    });
    await smaller.decide(store);
    return this.#writeEach(routeBlocks, (routes) => smaller.answersFor(this.#file.read(routes)));
  }
}
