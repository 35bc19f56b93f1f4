// A store's memories, as one thread has them attached. Up to 4 GiB there is one, and every choice here is trivial.
import { countOf, type KeyBatch } from '../keys/keys.js';
import type { KeyColumns } from '../keys/slices.js';
import * as Op from '../operations.js';
import type { Attachment } from '../threads/attachment.js';
import type { Key } from '../types.js';
import { applyToKeys, mustStageFirst } from './batch-calls.js';
import { applyToHandles } from './handle-calls.js';
import { NO_HOMES, type Tickets } from './tickets.js';

/** One element for each key or ticket of a batch. */
export type Column = Uint8Array | Uint32Array | Float64Array;

export interface Memories {
  readonly all: readonly Attachment[];
  /** Speaks for the others in what they have in common: settings, the hash, and being open. */
  readonly first: Attachment;
  /** The first memory keeps the keys that it has, and takes no more. See `growMemories`. */
  readonly hasOverflowed: boolean;
  /** The memory that has this key, or would get it. */
  homeOf(key: Key): Attachment;
  /** The memory that must know this handle, if it is one. */
  holderOf(handle: number): Attachment;
  /** As in batch-calls.ts. Returns the keys' homes, for the results that are tickets. */
  applyToKeys(op: number, keys: KeyBatch, results: Uint8Array | Uint32Array, columns?: KeyColumns): Uint8Array;
  /** Turns the words of tickets into handles, in place. */
  toHandles(tickets: Tickets): void;
  toTickets(handles: Uint32Array): Tickets;
  /** Gives each memory its share of the tickets, and of a column that `apply` may read and write. */
  forTickets<T extends Column | undefined>(
    tickets: Tickets,
    column: T,
    apply: (home: Attachment, words: Uint32Array, column: T) => void,
  ): void;
  /** Throws if a key is in the wrong memory. */
  verifyHomes(): void;
}

export class OneMemory implements Memories {
  readonly all: readonly Attachment[];
  readonly first: Attachment;
  readonly hasOverflowed = false;

  constructor(attachment: Attachment) {
    this.first = attachment;
    this.all = [attachment];
  }

  homeOf(): Attachment {
    return this.first;
  }

  holderOf(): Attachment {
    return this.first;
  }

  applyToKeys(op: number, keys: KeyBatch, results: Uint8Array | Uint32Array, columns?: KeyColumns): Uint8Array {
    applyToKeys(this.first, op, keys, results, columns);
    return NO_HOMES;
  }

  toHandles(): void {}

  toTickets(handles: Uint32Array): Tickets {
    return { words: handles, homes: NO_HOMES };
  }

  forTickets<T>({ words }: Tickets, column: T, apply: (home: Attachment, words: Uint32Array, column: T) => void): void {
    apply(this.first, words, column);
  }

  verifyHomes(): void {}
}

export function stageAll(memories: Memories, op: number, keys: KeyBatch, words: Uint32Array): Tickets {
  return { words, homes: memories.applyToKeys(op, keys, words) };
}

export function commitAll(memories: Memories, tickets: Tickets, fresh: Uint8Array): void {
  memories.forTickets(tickets, fresh, (home, words, results) => applyToHandles(home, Op.COMMIT, words, { results }));
}

export function internAll(memories: Memories, keys: KeyBatch, handles: Uint32Array): void {
  memories.toHandles(stageAll(memories, Op.INTERN, keys, handles));
}

/** Where the batch could fail part of the way, it is staged in every memory before it is committed in any. */
export function addAll(memories: Memories, keys: KeyBatch, fresh: Uint8Array): void {
  if (mustStageFirst(memories.all, keys)) {
    commitAll(memories, stageAll(memories, Op.STAGE, keys, new Uint32Array(countOf(keys))), fresh);
  } else {
    memories.applyToKeys(Op.ADD, keys, fresh);
  }
}

/** Checks all of the handles before it releases any. `counts` says how many references each stands for. */
export function releaseAll(memories: Memories, handles: Uint32Array, counts: Uint32Array): void {
  const tickets = memories.toTickets(handles);
  for (const op of [Op.VALIDATE, Op.RELEASE]) {
    memories.forTickets(tickets, counts, (home, words, part) => applyToHandles(home, op, words, { counts: part }));
  }
}
