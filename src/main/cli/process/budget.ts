// A limit on memory, and where Linux tells of those that `ulimit` sets.
import { readFileSync } from 'node:fs';
import { ifPossible } from '../../files/system-errors.js';

export const MIB: number = 2 ** 20;
export const GIB: number = 2 ** 30;

/** A limit, and what a run needs of it beside the store. */
export interface Budget {
  readonly limitBytes: number;
  /** For a run on one thread. */
  readonly baseBytes: number;
  /** For each further thread. */
  readonly threadBytes: number;
  readonly maxThreads?: number;
  /** What each of the store's memories takes, if that is not its size. */
  readonly memoryBytes?: number;
}

const readOwn = (name: string): string =>
  (process.platform === 'linux' && ifPossible(() => readFileSync(`/proc/self/${name}`, 'latin1'))) || '';

let limits: string | undefined;

export function ulimit(name: 'address space' | 'data size'): number {
  limits ??= readOwn('limits');
  return Number.parseInt(limits.split(`Max ${name}`)[1], 10) || Infinity;
}

export const usedBytes = (name: 'VmSize' | 'VmData'): number =>
  1024 * (Number.parseInt(readOwn('status').split(`${name}:`)[1], 10) || 0);
