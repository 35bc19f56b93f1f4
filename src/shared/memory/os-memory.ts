// Advice to the OS about a store's pages. JavaScript has no way to give it, so this calls `madvise` through koffi.
import { type Koffi, loadKoffi } from './koffi.js';
import type { SharedMemory } from './shared-memory.js';
import { shielded } from './shield.js';

/** Linux's numbers. After `DONT_NEED` the pages read as zeros and take no memory. */
export const DONT_NEED = 4;
export const HUGE_PAGES = 14;
export const NO_HUGE_PAGES = 15;

export interface Adviser {
  /** Where the buffer lies in the process's address space. */
  readonly baseAddress: number;
  /** Returns whether the OS took the advice. The range must lie on the OS's page boundaries. */
  advise(offset: number, length: number, advice: number): boolean;
}

interface Native {
  readonly koffi: Koffi;
  readonly madvise: (address: number, length: number, advice: number) => number;
}

/** Undefined until the first try, and null if that failed. */
let native: Native | null | undefined;

function loadNative(): Native | null {
  try {
    const koffi = loadKoffi();
    return { koffi, madvise: koffi.load(null).func('int madvise(uintptr_t, size_t, int)') };
  } catch {
    return null;
  }
}

/** Whether `adviserFor` would return at once. Its first call in a thread takes about 10 ms. */
export function adviserIsLoaded(): boolean {
  return native !== undefined;
}

/** For memory that is no store's. It loads nothing. */
export function loadedAdviserFor(buffer: ArrayBufferLike): Adviser | undefined {
  if (!native) return undefined;
  const { koffi, madvise } = native;
  const baseAddress = Number(koffi.address(new Uint8Array(buffer, 0, 1)));
  return { baseAddress, advise: (offset, length, advice) => madvise(baseAddress + offset, length, advice) === 0 };
}

export function adviserFor({ buffer, shield }: SharedMemory): Adviser | undefined {
  if (native === undefined) native = shielded(shield, loadNative);
  return loadedAdviserFor(buffer);
}
