// Sends requests side by side, and repeats each until it is answered, one is refused for good, or the time is up.
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupError } from '../../shared/errors.js';
import { connectionLogOf, isRefusal, isReply, isSlotMoving, reasonOf, safeCause } from './causes.js';
import { type RedisClient, withTimeout } from './client.js';
import { type Request, splitRequest } from './requests.js';
import { type Route, routeOf } from './route.js';

const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 500;

export interface Exchange<Reply> {
  /** Must be safe to repeat, also for a part of the request's keys. */
  send(client: RedisClient, request: Request): Promise<Reply>;
  /** Gets one reply for each key, and never that of an attempt that was given up. */
  take?(request: Request, reply: Reply): void;
}

/** Redis was tried for the whole of `timeoutMs`. */
export class Outage extends DedupError {}

export function deliver<Reply>(
  client: RedisClient,
  requests: readonly Request[],
  exchange: Exchange<Reply>,
  timeoutMs: number,
): Promise<void> {
  return new Delivery(client, exchange).run(requests, timeoutMs);
}

class Delivery<Reply> {
  readonly #client: RedisClient;
  readonly #route: Route;
  readonly #exchange: Exchange<Reply>;
  readonly #earlierConnectionErrors: number;
  /** The latest failure of each request that is still unanswered. */
  readonly #setbacks = new Map<Request, unknown>();
  /** Once it is set, nothing more is sent. */
  #failure: DedupError | undefined;

  constructor(client: RedisClient, exchange: Exchange<Reply>) {
    this.#client = client;
    this.#route = routeOf(client);
    this.#exchange = exchange;
    this.#earlierConnectionErrors = connectionLogOf(client).count;
  }

  /** After a refusal it waits for the attempts that are out, so that none of them overtakes what the caller does next. */
  async run(requests: readonly Request[], timeoutMs: number): Promise<void> {
    const unwatch = this.#route.watch();
    try {
      await withTimeout(this.#sendAll(requests), timeoutMs, () => {
        this.#failure ??= this.#outage(timeoutMs);
        return this.#failure;
      });
    } finally {
      unwatch();
    }
    if (this.#failure) throw this.#failure;
  }

  #sendAll(requests: readonly Request[]): Promise<unknown> {
    return requests.length === 1 ? this.#send(requests[0]) : Promise.all(requests.map((one) => this.#send(one)));
  }

  async #send(request: Request): Promise<void> {
    for (let pauseMs = FIRST_PAUSE_MS; !this.#failure; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
      try {
        const reply = await this.#route.send((client) => this.#exchange.send(client, request));
        this.#setbacks.delete(request);
        return this.#exchange.take?.(request, reply);
      } catch (error) {
        // While a slot moves, its keys are on two nodes, and only a request for one key is sure to be served.
        if (isSlotMoving(error) && request.names.length > 1) {
          this.#setbacks.delete(request);
          await this.#sendAll(splitRequest(request));
          return;
        }
        this.#note(request, error);
      }
      if (!this.#failure) await sleep(pauseMs);
    }
  }

  #note(request: Request, error: unknown): void {
    this.#setbacks.set(request, error);
    if (isRefusal(error)) {
      this.#failure ??= new DedupError('ERR_DEDUP_REDIS', ...describe('Redis refused the request', error));
    } else if (!this.#client.isOpen) {
      const cause = this.#connectionError() ?? error;
      this.#failure ??= new DedupError('ERR_DEDUP_REDIS', ...describe('Redis is not connected', cause));
    }
  }

  #outage(timeoutMs: number): Outage {
    const setbacks = [...this.#setbacks.values()];
    const cause = setbacks.find(isReply) ?? this.#connectionError() ?? setbacks[0];
    return new Outage('ERR_DEDUP_REDIS', ...describe(`Redis gave no answer for ${timeoutMs / 1000} s`, cause));
  }

  /** One that is no older than these requests, or still stands. */
  #connectionError(): unknown {
    const { error, count } = connectionLogOf(this.#client);
    const isDown = 'isReady' in this.#client && !this.#client.isReady;
    return isDown || count > this.#earlierConnectionErrors ? error : undefined;
  }
}

function describe(what: string, cause: unknown): [message: string, options: { cause: unknown }] {
  const reason = (cause !== undefined && reasonOf(cause)) || 'the server is stopped, busy or out of reach';
  return [`${what}: ${reason}`, { cause: safeCause(cause) }];
}
