// Splits a batch by the memory that each element belongs to. Elements of one memory keep their order.
import { isList, type KeyBatch } from '../keys/keys.js';
import type { KeyColumns, KeySlices } from '../keys/slices.js';
import { copyBytes } from '../memory/shared-memory.js';
import type { Column } from './memories.js';

/** A batch is split a round at a time, so that its parts are still in the cache when they are used. */
const ROUND_KEYS = 1 << 15;
const ROUND_BYTES = 1 << 20;
/** Up to this length, a loop beats making a view. */
const SHORT_KEY_BYTES = 160;

/** The indexes from `first` up to `end`, in one list for each memory. */
export function splitByHome(homes: Uint8Array, memoryCount: number, first: number, end: number): Uint32Array[] {
  const places = new Uint32Array(memoryCount + 1);
  for (let index = first; index < end; index++) places[homes[index] + 1]++;
  for (let home = 0; home < memoryCount; home++) places[home + 1] += places[home];
  const sorted = new Uint32Array(end - first);
  const parts = Array.from({ length: memoryCount }, (_, home) => sorted.subarray(places[home], places[home + 1]));
  for (let index = first; index < end; index++) sorted[places[homes[index]]++] = index;
  return parts;
}

export function gather<T extends Column | undefined>(column: T, indexes: Uint32Array): T {
  if (!column) return column;
  const part = new (column.constructor as new (length: number) => Column)(indexes.length);
  for (let at = 0; at < indexes.length; at++) part[at] = column[indexes[at]];
  return part as T;
}

export function scatter(part: Column, indexes: Uint32Array, column: Column): void {
  for (let at = 0; at < indexes.length; at++) column[indexes[at]] = part[at];
}

export function gatherColumns({ remainingMs, counts, ages }: KeyColumns, indexes: Uint32Array): KeyColumns {
  return { remainingMs: gather(remainingMs, indexes), counts: gather(counts, indexes), ages: gather(ages, indexes) };
}

/** Where the round that starts at `first` ends. It has at least one key. */
export function roundEnd(keys: KeyBatch, first: number): number {
  if (isList(keys)) return Math.min(keys.length, first + ROUND_KEYS);
  let count = Math.min(keys.starts.length - first, ROUND_KEYS);
  while (count > 1 && keys.ends[first + count - 1] - keys.starts[first] > ROUND_BYTES) count -= Math.ceil(count / 4);
  return first + count;
}

/** Copies the keys of one part of a round end to end. What it returns is good until its next call. */
export class KeyPacker {
  readonly #data = Buffer.allocUnsafeSlow(ROUND_BYTES + 4);
  readonly #target = new DataView(this.#data.buffer);
  readonly #offsets = new Uint32Array(ROUND_KEYS + 1);

  /** Short keys stay where they are: to copy the gaps between them into the window costs less than to pack them. */
  pack(keys: KeyBatch, indexes: Uint32Array): KeyBatch {
    if (isList(keys)) return Array.from(indexes, (index) => keys[index]);
    const spanBytes = keys.ends[indexes[indexes.length - 1]] - keys.starts[indexes[0]];
    if (indexes.length > 1 && spanBytes > indexes.length * SHORT_KEY_BYTES)
      return { ...this.#packSlices(keys, indexes), isStored: keys.isStored };
    return {
      data: keys.data,
      isStored: keys.isStored,
      starts: gather(keys.starts, indexes),
      ends: gather(keys.ends, indexes),
    };
  }

  #packSlices({ data, starts, ends }: KeySlices, indexes: Uint32Array): KeySlices {
    const source = new DataView(data.buffer, data.byteOffset, data.length);
    const target = this.#target;
    const offsets = this.#offsets;
    const lastWordAt = data.length - 4;
    let at = 0;
    for (let key = 0; key < indexes.length; key++) {
      const start = starts[indexes[key]];
      const end = ends[indexes[key]];
      if (end - start > SHORT_KEY_BYTES || end > lastWordAt) copyBytes(this.#data, at, data.subarray(start, end));
      else
        for (let done = 0; done < end - start; done += 4)
          target.setInt32(at + done, source.getInt32(start + done, true), true);
      at += end - start;
      offsets[key + 1] = at;
    }
    return {
      data: this.#data,
      starts: offsets.subarray(0, indexes.length),
      ends: offsets.subarray(1, indexes.length + 1),
    };
  }
}
