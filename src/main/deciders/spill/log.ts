// Holds arrays for later: in memory while they fit under the cap beside the store, and from then on in a temporary file.
import { HUGE_PAGES, loadedAdviserFor } from '../../../shared/memory/os-memory.js';
import { type DedupStore, rawStoreOf } from '../../../shared/store/store.js';
import { ifPossible } from '../../files/system-errors.js';
import { type Extent, TempFile } from '../../files/temp-file.js';

/** Above the size up to which glibc may keep freed memory for itself. What is not written to takes none. */
const SLAB_BYTES = 33 << 20;
const HUGE_PAGE_BYTES = 2 << 20;

type Column = Uint8Array | Uint32Array | Float64Array;
type ColumnType = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => Column;
type Columns<T> = { readonly [Name in keyof T]: Column };

export interface Entry<T> {
  /** The widest elements come first, so that all are aligned with no gaps. */
  readonly shape: readonly { name: keyof T; type: ColumnType; length: number }[];
  place: Uint8Array | Extent;
}

/** Gives an entry's arrays, which are good until its next call or the log's next `append`. */
export type Reader = <T>(entry: Entry<T>) => T;

/** What all the logs of a run share. */
export class Room {
  readonly #store: DedupStore;
  readonly #maxBytes: number;
  readonly #maxHeldBytes: number;
  readonly directory: string | undefined;
  heldBytes = 0;
  spilledBytes = 0;

  /** `maxBytes` is for the store and the logs together, and `maxHeldBytes` for the logs alone. */
  constructor(store: DedupStore, limits: { maxBytes: number; maxHeldBytes: number }, directory: string | undefined) {
    this.#store = store;
    this.#maxBytes = limits.maxBytes;
    this.#maxHeldBytes = limits.maxHeldBytes;
    this.directory = directory;
  }

  get freeBytes(): number {
    return this.#maxBytes - this.heldBytes - rawStoreOf(this.#store).heapBytes();
  }

  canHold(sizeBytes: number): boolean {
    return this.heldBytes + sizeBytes <= this.#maxHeldBytes && sizeBytes <= this.freeBytes;
  }
}

const bytesOf = (column: Column): Uint8Array => new Uint8Array(column.buffer, column.byteOffset, column.byteLength);

/** A run that is large enough for huge pages in its store gets them here too. */
function newSlab(sizeBytes: number): ArrayBuffer | undefined {
  const slab = ifPossible(() => new ArrayBuffer(sizeBytes));
  const adviser = slab && loadedAdviserFor(slab);
  if (adviser) {
    const start = HUGE_PAGE_BYTES - (adviser.baseAddress % HUGE_PAGE_BYTES);
    adviser.advise(start, Math.floor((sizeBytes - start) / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES, HUGE_PAGES);
  }
  return slab;
}

/** A buffer that is sent to a closed port is freed at once, and not at some later collection. */
function free(buffers: ArrayBuffer[]): void {
  if (buffers.length === 0) return;
  const { port1 } = new MessageChannel();
  port1.postMessage(undefined, buffers);
  port1.close();
}

export class Log {
  readonly #room: Room;
  readonly #slabs: ArrayBuffer[] = [];
  #unused = new Uint8Array(0);
  #inMemory: { place: Uint8Array | Extent }[] = [];
  #heldBytes = 0;
  #file: TempFile | undefined;

  constructor(room: Room) {
    this.#room = room;
  }

  append<T extends Columns<T>>(columns: T): Entry<T> {
    const named = Object.entries<Column>(columns).sort(([, a], [, b]) => b.BYTES_PER_ELEMENT - a.BYTES_PER_ELEMENT);
    const shape = named.map(([name, column]) => ({
      name: name as keyof T,
      type: (column instanceof Uint8Array ? Uint8Array : column.constructor) as ColumnType,
      length: column.length,
    }));
    const parts = named.map(([, column]) => bytesOf(column));
    const place = this.#file ? undefined : this.#allocate(parts.reduce((sum, part) => sum + part.length, 0));
    if (!place) return { shape, place: this.#write(parts) };
    let at = 0;
    for (const part of parts) {
      place.set(part, at);
      at += part.length;
    }
    const entry = { shape, place };
    this.#inMemory.push(entry);
    return entry;
  }

  reader(): Reader {
    let latest: Uint8Array | undefined;
    return <T>({ shape, place }: Entry<T>): T => {
      if (!(place instanceof Uint8Array)) latest = (this.#file as TempFile).read(place, latest);
      const bytes = place instanceof Uint8Array ? place : (latest as Uint8Array);
      const columns = {} as Record<keyof T, Column>;
      let at = bytes.byteOffset;
      for (const { name, type, length } of shape) {
        columns[name] = new type(bytes.buffer, at, length);
        at += columns[name].byteLength;
      }
      return columns as T;
    };
  }

  /** Keeps what was changed in the arrays that a reader gave. */
  update<T extends Columns<T>>({ shape, place }: Entry<T>, columns: T): void {
    if (!(place instanceof Uint8Array)) this.#file?.write(place.offset, ...shape.map(({ name }) => columns[name]));
  }

  /** From now on it takes no memory. */
  moveToDisk(): TempFile {
    if (this.#file) return this.#file;
    this.#file = new TempFile(this.#room.directory);
    for (const entry of this.#inMemory) entry.place = this.#write([entry.place as Uint8Array]);
    this.#freeMemory();
    return this.#file;
  }

  /** Drops all entries. */
  clear(): void {
    this.#freeMemory();
    this.#file?.close();
    this.#file = undefined;
  }

  #allocate(sizeBytes: number): Uint8Array | undefined {
    const alignedBytes = Math.ceil(sizeBytes / 8) * 8;
    if (!this.#room.canHold(alignedBytes)) return undefined;
    if (alignedBytes > this.#unused.length) {
      const slab = newSlab(Math.max(SLAB_BYTES, alignedBytes));
      if (!slab) return undefined;
      this.#slabs.push(slab);
      this.#unused = new Uint8Array(slab);
    }
    const place = this.#unused.subarray(0, sizeBytes);
    this.#unused = this.#unused.subarray(alignedBytes);
    this.#heldBytes += alignedBytes;
    this.#room.heldBytes += alignedBytes;
    return place;
  }

  #write(parts: Uint8Array[]): Extent {
    const extent = this.moveToDisk().append(...parts);
    this.#room.spilledBytes += extent.sizeBytes;
    return extent;
  }

  #freeMemory(): void {
    free(this.#slabs.splice(0));
    this.#unused = new Uint8Array(0);
    this.#inMemory = [];
    this.#room.heldBytes -= this.#heldBytes;
    this.#heldBytes = 0;
  }
}
