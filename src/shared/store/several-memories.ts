// A store past 4 GiB, which is where a WebAssembly memory ends. Each memory is a whole store of its own, and each key
// has one home among them, chosen by its hash. They share no word, so every promise about one memory holds for all.
import { DedupError } from '../errors.js';
import { areStored, checkKey, countOf, type KeyBatch } from '../keys/keys.js';
import type { KeyColumns } from '../keys/slices.js';
import * as L from '../layout.js';
import { DOES_NOT_FIT } from '../memory/window.js';
import * as Op from '../operations.js';
import type { Attachment } from '../threads/attachment.js';
import type { Key } from '../types.js';
import { applyToKeys, undoKeys, withWindowful } from './batch-calls.js';
import { exportKeys } from './export-keys.js';
import { invalidHandle } from './handle-calls.js';
import { applyToKey, withFarKey } from './key-calls.js';
import type { Column, Memories } from './memories.js';
import { gather, gatherColumns, KeyPacker, roundEnd, scatter, splitByHome } from './split.js';
import type { Tickets } from './tickets.js';

/** Taken while it is in use, because a custom hash may call a store. */
let sparePacker: KeyPacker | undefined;

export class SeveralMemories implements Memories {
  readonly all: readonly Attachment[];
  readonly first: Attachment;
  readonly hasOverflowed: boolean;
  /** The hash chooses among the memories from this one on. */
  readonly #firstChoice: number;

  constructor(all: readonly Attachment[], hasOverflowed: boolean) {
    this.all = all;
    this.first = all[0];
    this.hasOverflowed = hasOverflowed;
    this.#firstChoice = Number(hasOverflowed);
  }

  homeOf(key: Key): Attachment {
    const { first } = this;
    checkKey(key);
    return this.hasOverflowed && applyToKey(first, Op.IS_HELD, key) ? first : this.all[this.#choose(key)];
  }

  holderOf(handle: number): Attachment {
    return (typeof handle === 'number' && this.all[handle >>> L.HANDLE_BITS]) || this.first;
  }

  #choose(key: Key): number {
    const { first } = this;
    const choose = (address: number, length: number): number =>
      first.kernel.chooseHome(address, length, false, this.#firstChoice, this.all.length);
    const length = first.window.writeKey(key, 0);
    if (length !== DOES_NOT_FIT) return choose(first.window.dataAddress, length);
    return withFarKey(first, key, (farLength) => choose(L.FAR_KEY, farLength));
  }

  #homesOf(keys: KeyBatch): Uint8Array {
    const { first } = this;
    const homes = new Uint8Array(countOf(keys));
    for (let done = 0; done < homes.length; ) {
      done += withWindowful(first, keys, done, first.window.capacity, (count) => {
        first.kernel.chooseHomes(count, first.window.bias, areStored(keys), this.#firstChoice, this.all.length);
        homes.set(first.window.flags.subarray(0, count), done);
        return count;
      });
    }
    if (!this.hasOverflowed) return homes;
    const isHeld = new Uint32Array(homes.length);
    applyToKeys(first, Op.IS_HELD, keys, isHeld);
    for (let index = 0; index < homes.length; index++) homes[index] &= isHeld[index] - 1;
    return homes;
  }

  applyToKeys(op: number, keys: KeyBatch, results: Uint8Array | Uint32Array, columns: KeyColumns = {}): Uint8Array {
    const homes = this.#homesOf(keys);
    results.fill(0);
    try {
      this.#forKeys(keys, homes, (home, part, indexes) => {
        const partResults =
          results instanceof Uint8Array ? new Uint8Array(indexes.length) : new Uint32Array(indexes.length);
        applyToKeys(home, op, part, partResults, gatherColumns(columns, indexes));
        scatter(partResults, indexes, results);
      });
    } catch (error) {
      if (this.first.isOpen)
        this.#forKeys(keys, homes, (home, part, indexes) => undoKeys(home, op, part, gather(results, indexes)));
      throw error;
    }
    return homes;
  }

  #forKeys(
    keys: KeyBatch,
    homes: Uint8Array,
    apply: (home: Attachment, part: KeyBatch, indexes: Uint32Array) => void,
  ): void {
    const packer = sparePacker ?? new KeyPacker();
    sparePacker = undefined;
    for (let first = 0, end = 0; first < homes.length; first = end) {
      end = roundEnd(keys, first);
      for (const [home, indexes] of splitByHome(homes, this.all.length, first, end).entries()) {
        if (indexes.length > 0) apply(this.all[home], packer.pack(keys, indexes), indexes);
      }
    }
    sparePacker = packer;
  }

  toHandles({ words, homes }: Tickets): void {
    for (let index = 0; index < words.length; index++) words[index] |= homes[index] << L.HANDLE_BITS;
  }

  toTickets(handles: Uint32Array): Tickets {
    const words = new Uint32Array(handles.length);
    const homes = new Uint8Array(handles.length);
    for (let index = 0; index < handles.length; index++) {
      homes[index] = handles[index] >>> L.HANDLE_BITS;
      words[index] = handles[index] - homes[index] * 2 ** L.HANDLE_BITS;
      if (homes[index] >= this.all.length || words[index] === 0) throw invalidHandle(handles[index]);
    }
    return { words, homes };
  }

  forTickets<T extends Column | undefined>(
    { words, homes }: Tickets,
    column: T,
    apply: (home: Attachment, words: Uint32Array, column: T) => void,
  ): void {
    // Tickets from before the store overflowed.
    if (homes.length === 0 && this.hasOverflowed) {
      apply(this.first, words, column);
      return;
    }
    if (homes.length !== words.length) throw new Error('tickets have lost their homes');
    for (const [home, indexes] of splitByHome(homes, this.all.length, 0, words.length).entries()) {
      if (indexes.length === 0) continue;
      const part = gather(column, indexes);
      apply(this.all[home], gather(words, indexes), part);
      if (column) scatter(part as Column, indexes, column);
    }
  }

  verifyHomes(): void {
    for (const [home, attachment] of this.all.entries()) {
      for (const keys of exportKeys(attachment, false)) {
        if (this.#homesOf(keys).every((each) => each === home)) continue;
        throw new DedupError('ERR_DEDUP_CORRUPT', `the store is damaged: memory ${home} has a key of another`);
      }
    }
  }
}
