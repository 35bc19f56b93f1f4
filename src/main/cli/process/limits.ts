// Fits the store and the threads into what this process may use: the machine's or the container's memory, and `ulimit`.
import { totalmem } from 'node:os';
import {
  limitDefaultStore,
  MAX_MEMORY_BYTES,
  MAX_STORE_BYTES,
  MIN_STORE_BYTES,
} from '../../../shared/memory/reserve.js';
import { ifPossible } from '../../files/system-errors.js';
import { addressSpace, claimAddressSpace } from './address-space.js';
import { type Budget, MIB, ulimit, usedBytes } from './budget.js';

const STORE_SHARE = 3 / 4;
/** Whoever sets a small cap wants a small process, also on many cores. A thread takes a little less than this. */
const CAP_BYTES_PER_THREAD = 32 * MIB;

/** Measured while spilling: one thread has about 85 MiB resident beside the store, and a further one 25 MiB. */
function residentMemory(): Budget {
  // Where there is no limit, Node gives undefined, 0 or 2^64, according to its version.
  const limitBytes = Math.min(ifPossible(process.constrainedMemory) || Infinity, ifPossible(totalmem) || Infinity);
  return { limitBytes, baseBytes: 100 * MIB, threadBytes: 28 * MIB };
}

/** `ulimit -d` counts all that is writable, touched or not. */
function writableMemory(): Budget | undefined {
  const limitBytes = ulimit('data size');
  if (limitBytes === Infinity) return undefined;
  return { limitBytes, baseBytes: usedBytes('VmData') + 192 * MIB, threadBytes: 96 * MIB };
}

const memoryCount = (storeBytes: number): number => Math.ceil(storeBytes / MAX_MEMORY_BYTES);

/** For a store. Where memories have guards, half is left for the threads, which have them too. */
const roomIn = ({ limitBytes, baseBytes, memoryBytes }: Budget): number =>
  memoryBytes ? Math.floor((limitBytes - baseBytes) / memoryBytes / 2) * MAX_MEMORY_BYTES : limitBytes - baseBytes;

function threadsIn(budget: Budget, storeBytes: number): number {
  const { limitBytes, baseBytes, threadBytes, memoryBytes, maxThreads = Infinity } = budget;
  const takenBytes = baseBytes + (memoryBytes ? memoryCount(storeBytes) * memoryBytes : storeBytes);
  return Math.min(1 + Math.floor((limitBytes - takenBytes) / threadBytes), maxThreads);
}

const storeWithin = (sizes: number[]): number => Math.max(MIN_STORE_BYTES, Math.floor(Math.min(...sizes) / MIB) * MIB);

/** `askedBytes` is `--max-memory`. Returns it cut to what can be reserved, and sets the default for when it is absent. */
export function fitToLimits(
  askedBytes: number | undefined,
  askedThreads: number | undefined,
): { maxBytes: number | undefined; roomForThreads: number } {
  const resident = residentMemory();
  const reserved = [addressSpace(), writableMemory()].filter((budget) => budget !== undefined);
  const budgets = [resident, ...reserved];
  const defaultBytes = storeWithin([
    MAX_STORE_BYTES,
    ...budgets.map(({ limitBytes }) => STORE_SHARE * limitBytes),
    ...budgets.map(roomIn),
  ]);
  const maxBytes = askedBytes && Math.min(askedBytes, storeWithin(reserved.map(roomIn)));
  const storeBytes = maxBytes ?? defaultBytes;
  limitDefaultStore(defaultBytes);
  claimAddressSpace(storeBytes);
  // To ask for a store that the memory cannot hold is to bet that it will not fill.
  const binding = maxBytes && maxBytes > roomIn(resident) ? reserved : budgets;
  const threads = binding.map((budget) => threadsIn(budget, storeBytes));
  if (askedBytes && !askedThreads) threads.push(Math.max(2, Math.floor(askedBytes / CAP_BYTES_PER_THREAD)));
  return { maxBytes, roomForThreads: Math.max(1, Math.min(...threads)) };
}
