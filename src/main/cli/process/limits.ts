// Fits the store and the threads into what this process may use: the machine's or the container's memory, and `ulimit`.
import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { MAX_STORE_BYTES, MIN_STORE_BYTES } from '../../../shared/memory/reserve.js';
import { ifPossible } from '../../files/system-errors.js';

const MIB = 2 ** 20;
const STORE_SHARE = 3 / 4;
/** What V8 reserves for each WebAssembly memory, so that it need not check bounds. */
const GUARDED_BYTES = 10 * 2 ** 30;
export const NO_GUARDS_FLAG = '--disable-wasm-trap-handler';

/** A limit, and what a run needs of it beside the store. */
interface Budget {
  readonly limitBytes: number;
  /** For a run on one thread. */
  readonly baseBytes: number;
  /** For each further thread. */
  readonly threadBytes: number;
}

export interface Allowance {
  /** The largest store that there is address space for. */
  readonly maxStoreBytes: number;
  readonly defaultStoreBytes: number;
  /** How many threads fit beside a store of this size. */
  threadsBeside(storeBytes: number): number;
}

const readOwn = (name: string): string =>
  (process.platform === 'linux' && ifPossible(() => readFileSync(`/proc/self/${name}`, 'latin1'))) || '';

let limits: string | undefined;

function ulimit(name: 'address space' | 'data size'): number {
  limits ??= readOwn('limits');
  return Number.parseInt(limits.split(`Max ${name}`)[1], 10) || Infinity;
}

const usedBytes = (name: 'VmSize' | 'VmData'): number =>
  1024 * (Number.parseInt(readOwn('status').split(`${name}:`)[1], 10) || 0);

const hasGuards = (): boolean => ![...process.execArgv, process.env.NODE_OPTIONS].join().includes(NO_GUARDS_FLAG);

/** Guards make for faster code, so they stay where those of the store, a checksum and a few threads fit. */
export const lacksRoomForGuards = (): boolean => ulimit('address space') < 16 * GUARDED_BYTES && hasGuards();

/** Measured while spilling: one thread has 100 MiB resident beside the store, and each further one 25 MiB. */
function residentMemory(): Budget {
  // Where there is no limit, Node gives undefined, 0 or 2^64, according to its version.
  const limitBytes = Math.min(ifPossible(process.constrainedMemory) || Infinity, ifPossible(totalmem) || Infinity);
  return { limitBytes, baseBytes: 100 * MIB, threadBytes: 28 * MIB };
}

/** These count what is reserved, touched or not. V8 aborts when it meets one, so the margins are wide. */
function reservedMemory(): Budget[] {
  const [addressBytes, dataBytes] = [ulimit('address space'), ulimit('data size')];
  const budgets: Budget[] = [];
  if (addressBytes < Infinity) {
    const guardBytes = hasGuards() ? GUARDED_BYTES : 0;
    const baseBytes = usedBytes('VmSize') + 3 * guardBytes + 256 * MIB;
    budgets.push({ limitBytes: addressBytes, baseBytes, threadBytes: guardBytes + 256 * MIB });
  }
  if (dataBytes < Infinity) {
    budgets.push({ limitBytes: dataBytes, baseBytes: usedBytes('VmData') + 192 * MIB, threadBytes: 96 * MIB });
  }
  return budgets;
}

const storeOf = (...sizes: number[]): number =>
  Math.max(MIN_STORE_BYTES, Math.floor(Math.min(MAX_STORE_BYTES, ...sizes) / MIB) * MIB);

const roomIn = ({ limitBytes, baseBytes }: Budget): number => limitBytes - baseBytes;

export function allowance(): Allowance {
  const [resident, reserved] = [residentMemory(), reservedMemory()];
  const budgets = [resident, ...reserved];
  return {
    maxStoreBytes: storeOf(...reserved.map(roomIn)),
    defaultStoreBytes: storeOf(...budgets.flatMap((budget) => [STORE_SHARE * budget.limitBytes, roomIn(budget)])),
    threadsBeside(storeBytes) {
      // A store that is larger than the memory is the user's bet that it will not fill.
      const binding = storeBytes > roomIn(resident) ? reserved : budgets;
      const counts = binding.map((budget) => Math.floor((roomIn(budget) - storeBytes) / budget.threadBytes));
      return 1 + Math.max(0, Math.min(...counts));
    },
  };
}
