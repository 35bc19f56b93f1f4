// The threads that take chunks. The command's are in thread-workers.ts, and a pool's in pool/piscina-workers.ts.
import type { ReplayTask } from '../../shared/records/replay.js';
import type { Decided, Prepared, Task } from '../../shared/records/types.js';

/** From here on an input repays the start of a thread and the request for huge pages. */
export const LARGE_INPUT_BYTES: number = 8 << 20;

/** A store has room for 256 threads. The rest is for the caller's, the sweeper and workers that are being replaced. */
export const MAX_WORKERS = 240;

export interface Workers {
  readonly threads: number;
  /** How many chunks may be under way. */
  readonly window: number;
  /** Whether `send` would start a chunk soon. */
  hasRoom(): boolean;
  send(task: Task): Promise<Prepared | undefined>;
  /** Set if they take held records too, when there is room. */
  replay?(task: ReplayTask): Promise<Decided>;
  /** Set if this thread works too, when it has nothing else to do. */
  runHere?(task: Task): Prepared | undefined;
  /** Set if more threads can start. The input is known to have at least this size. */
  growFor?(inputBytes: number): void;
}
