// Loads koffi, an optional dependency that calls C functions. It is used on Linux alone, and all works without it.
import { fstatSync } from 'node:fs';
import { requireAtRunTime } from '../dist-file.js';

export interface Library {
  func(prototype: string): (...args: (number | string | Uint8Array | BigUint64Array | null)[]) => number;
}

export interface Koffi {
  /** `null` is the process itself. */
  load(path: string | null): Library;
  address(view: Uint8Array): bigint;
}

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

/** Takes about 10 ms, and throws if koffi is not to be had. A worker calls it, `load` and `func` behind a shield. */
export function loadKoffi(): Koffi {
  if (process.platform !== 'linux') throw new Error('koffi is used only on Linux');
  const load = requireAtRunTime();
  const koffi = load('koffi') as Koffi;
  skipSyncAtExit(koffi.load(null), Object.keys(load.cache));
  return koffi;
}
