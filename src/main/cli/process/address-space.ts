// Shares out the address space under `ulimit -v`, where V8 aborts the process if its own needs are not met.
//
// Each WebAssembly memory takes 10 GiB with its guards. Without them, one that can grow, as a scanner's and a
// checksum's can, takes as many whole GiB as are free, up to four.
import { reserveAhead } from '../../../shared/memory/reserve.js';
import { ifPossible } from '../../files/system-errors.js';
import { type Budget, GIB, MIB, ulimit, usedBytes } from './budget.js';

export const NO_GUARDS_FLAG = '--disable-wasm-trap-handler';
const GUARDED_BYTES = 10 * GIB;
/** What is kept from memories that can grow, by being just short of a whole GiB. */
const KEPT_BYTES = GIB - 32 * MIB;
const BASE_BYTES = 256 * MIB;
const THREAD_BYTES = 96 * MIB;

const padding: unknown[] = [];

const hasGuards = (): boolean => ![...process.execArgv, process.env.NODE_OPTIONS].join().includes(NO_GUARDS_FLAG);

/** Guards make for faster code, so they stay where those of the store, a checksum and a dozen threads fit. */
export const lacksRoomForGuards = (): boolean => ulimit('address space') < 16 * GUARDED_BYTES && hasGuards();

export function addressSpace(): Budget | undefined {
  const limitBytes = ulimit('address space');
  if (limitBytes === Infinity) return undefined;
  const baseBytes = usedBytes('VmSize') + BASE_BYTES;
  if (hasGuards())
    return {
      limitBytes,
      baseBytes: baseBytes + 3 * GUARDED_BYTES,
      threadBytes: GUARDED_BYTES + GIB,
      memoryBytes: GUARDED_BYTES,
    };
  const maxThreads = 1 + Math.floor((KEPT_BYTES - BASE_BYTES) / THREAD_BYTES);
  return { limitBytes, baseBytes, threadBytes: THREAD_BYTES, maxThreads };
}

/** Before any other WebAssembly memory is made: takes the store's share, and pads the rest to `KEPT_BYTES` over whole GiB. */
export function claimAddressSpace(storeBytes: number): void {
  if (ulimit('address space') === Infinity || hasGuards()) return;
  // If it fails, so will the store, with its own message.
  ifPossible(() => reserveAhead(storeBytes));
  const spareBytes = ulimit('address space') - usedBytes('VmSize') - KEPT_BYTES;
  if (spareBytes > 0) padding.push(ifPossible(() => Buffer.allocUnsafeSlow(spareBytes % GIB)));
}
