// Repeats a request that is safe to repeat, until it is answered, refused for good, or out of time.
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupError } from '../../shared/errors.js';

const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 500;

/** A server's error starts with a word in capitals. These ones pass with a restart, a failover or a resharding. */
const SERVER_ERROR = /^[A-Z]{3,} /;
const PASSING_SERVER_ERROR = /^(ASK|BUSY|CLUSTERDOWN|LOADING|MASTERDOWN|MOVED|READONLY|TRYAGAIN) /;

export function isRefusal(error: unknown): boolean {
  const reason = reasonOf(error);
  return SERVER_ERROR.test(reason) && !PASSING_SERVER_ERROR.test(reason);
}

/** A failure to connect to a name with several addresses has a code and no message. */
export function reasonOf(error: unknown): string {
  const { message, code, name } = Object(error);
  return String(message || code || name || error);
}

/** Rejects with `onTimeout()` if `promise` takes too long. A server that hangs would keep it pending for ever. */
export function withTimeout<T>(promise: Promise<T>, timeoutMs: number, onTimeout: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    // If this thread was busy meanwhile, a reply that has arrived is read before the immediate runs.
    const timer = setTimeout(() => setImmediate(() => reject(onTimeout())), timeoutMs);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export function retry<T>(request: () => Promise<T>, client: { isOpen: boolean }, timeoutMs: number): Promise<T> {
  let cause: unknown;
  let timedOut = false;
  const attempts = async (): Promise<T> => {
    for (let pauseMs = FIRST_PAUSE_MS; !timedOut; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
      try {
        return await request();
      } catch (error) {
        cause = error;
        if (isRefusal(error) || !client.isOpen) break;
      }
      await sleep(pauseMs);
    }
    const what = isRefusal(cause) ? 'Redis refused the request' : 'Redis is not connected';
    throw new DedupError('ERR_DEDUP_REDIS', `${what}: ${reasonOf(cause)}`, { cause });
  };
  return withTimeout(attempts(), timeoutMs, () => {
    timedOut = true;
    const reason = cause ? `: ${reasonOf(cause)}` : '';
    return new DedupError('ERR_DEDUP_REDIS', `Redis gave no answer for ${timeoutMs / 1000} s${reason}`, { cause });
  });
}
