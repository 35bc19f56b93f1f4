// Continues on disk once the store is full, exactly and in order.
//
// The full store takes no more keys, but still drops the repeats of those it has. Every other record is logged in input
// order, and its key goes to a partition. At the end the partitions are decided, and the log is replayed with the answers.

import type { Batch } from '../../../shared/records/types.js';
import { separate } from '../../../shared/records/verdicts.js';
import type { DedupStore } from '../../../shared/store/store.js';
import { type Extent, TempFile } from '../../files/temp-file.js';
import type { Emit } from '../../pipeline/decider.js';
import { Partitions } from './partitions.js';

/** A batch on disk: its ends, verdicts, routes and bytes, in that order. */
interface Logged {
  readonly extent: Extent;
  readonly records: number;
  readonly keys: number;
}

export class Spill {
  readonly #file: TempFile;
  readonly #partitions: Partitions;
  readonly #log: Logged[] = [];

  constructor(directory: string | undefined) {
    this.#file = new TempFile(directory);
    this.#partitions = new Partitions(this.#file);
  }

  get sizeBytes(): number {
    return this.#file.sizeBytes;
  }

  /** Takes a batch that was prepared with the step `partition`. */
  add({ ends, verdicts, routes, bytes, keys, words }: Batch): void {
    this.#partitions.add(keys, words);
    const extent = this.#file.append(ends, verdicts, routes, bytes);
    if (extent.sizeBytes > 0) this.#log.push({ extent, records: ends.length, keys: routes.length });
  }

  /** Marks a batch's keys as seen, and forgets its records. */
  addKeys(batch: Batch): void {
    this.add({ ...batch, ends: new Uint32Array(0), verdicts: new Uint8Array(0), bytes: new Uint8Array(0) });
  }

  async replay(store: DedupStore, keepsDropped: boolean, emit: Emit): Promise<void> {
    await this.#partitions.decide(store);
    let data: Uint8Array | undefined;
    for (const { extent, records, keys } of this.#log) {
      data = this.#file.read(extent, data);
      const ends = new Uint32Array(data.buffer, 0, records);
      const routesAt = ends.byteLength + records;
      const fresh = this.#partitions.answersFor(data.subarray(routesAt, routesAt + keys));
      const verdicts = data.subarray(ends.byteLength, routesAt);
      if (records > 0)
        await emit(separate({ ends, verdicts, bytes: data.subarray(routesAt + keys) }, fresh, keepsDropped));
      await new Promise(setImmediate);
    }
  }
}
