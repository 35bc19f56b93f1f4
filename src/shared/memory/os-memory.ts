// Advice to the OS about a store's pages. JavaScript has no way to give it, so this calls `madvise` through koffi,
// an optional dependency. Without koffi, or off Linux, there is no advice and everything else works the same.
import { fstatSync } from 'node:fs';
import { requireAtRunTime } from '../dist-file.js';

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

interface Library {
  func(prototype: string): (...args: (number | string | null)[]) => number;
}

interface Koffi {
  load(path: string | null): Library;
  address(view: Uint8Array): bigint;
}

interface Native {
  readonly koffi: Koffi;
  readonly madvise: (address: number, length: number, advice: number) => number;
}

/** Undefined until the first try, and null if that failed. */
let native: Native | null | undefined;

/** Linux's flags for `dlopen`: bind lazily, load nothing new, and never unload. */
const KEEP_LOADED = 0x1 | 0x4 | 0x1000;

/**
 * When koffi is unloaded, it syncs standard output and standard error to disk, and a large redirected output makes that
 * slow. So it stays loaded until the process exits, and exit handlers that run before its own let go of those files.
 * They are the C library's handlers, which run once JavaScript has written its last.
 */
function skipSyncAtExit(libc: Library, loadedFiles: string[]): void {
  const files = [1, 2].filter((fd) => fstatSync(fd).isFile());
  if (files.length === 0) return;
  const open = libc.func('uintptr_t dlopen(const char *, int)');
  for (const addon of loadedFiles) if (addon.endsWith('koffi.node')) open(addon, KEEP_LOADED);
  const find = libc.func('uintptr_t dlsym(void *, const char *)');
  const register = libc.func('int __cxa_atexit(uintptr_t, intptr_t, void *)');
  // koffi complains of a closed descriptor, so the gaps are filled with ones that have nothing to sync.
  const calls = [['fflush', 0], ...files.map((fd) => ['close', fd]), ...Array(3).fill(['epoll_create1', 0])];
  for (const [name, argument] of calls.reverse()) {
    const address = find(null, name);
    if (address) register(address, argument, null);
  }
}

function loadNative(): Native | null {
  if (process.platform !== 'linux') return null;
  try {
    const load = requireAtRunTime();
    const koffi = load('koffi') as Koffi;
    const libc = koffi.load(null);
    skipSyncAtExit(libc, Object.keys(load.cache));
    return { koffi, madvise: libc.func('int madvise(uintptr_t, size_t, int)') };
  } catch {
    return null;
  }
}

/** Whether `adviserFor` would return at once. Its first call in a thread takes about 10 ms. */
export function adviserIsLoaded(): boolean {
  return native !== undefined;
}

export function adviserFor(buffer: ArrayBufferLike): Adviser | undefined {
  if (native === undefined) native = loadNative();
  if (native === null) return undefined;
  const { koffi, madvise } = native;
  const baseAddress = Number(koffi.address(new Uint8Array(buffer, 0, 1)));
  return { baseAddress, advise: (offset, length, advice) => madvise(baseAddress + offset, length, advice) === 0 };
}
