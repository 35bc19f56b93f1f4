// What staging leaves of each key, for any thread to commit or abandon.

export interface Tickets {
  /** 0 for a key that needs no ticket. */
  readonly words: Uint32Array;
  /** In a store of several memories, the one that each key is in. Otherwise empty. */
  readonly homes: Uint8Array;
}

export const NO_HOMES: Uint8Array = new Uint8Array(0);

export function ticketsFrom({ words, homes }: Tickets, first: number): Tickets {
  return { words: words.subarray(first), homes: homes.subarray(first) };
}

/** Copies the elements for which `only` is not 0. */
export function select<T extends Uint8Array | Uint32Array>(elements: T, only: Uint8Array | Uint32Array): T {
  const selected = elements.slice() as T;
  let count = elements.length > 0 ? only.indexOf(0) : -1;
  if (count < 0) return selected;
  for (let index = count; index < elements.length; index++) {
    selected[count] = elements[index];
    count += Number(only[index] !== 0);
  }
  return selected.slice(0, count) as T;
}

export function selectTickets({ words, homes }: Tickets, only: Uint8Array): Tickets {
  return { words: select(words, only), homes: select(homes, only) };
}
