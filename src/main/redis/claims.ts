// One run's claims in Redis. It cuts keys into requests, sends them side by side, and remembers which batches failed,
// because Redis may have granted those keys whose caller was never told.
import { randomBytes } from 'node:crypto';
import { type Claimant, type RedisClient, runClaimScript } from './claim-script.js';
import { keyNamer, shardOf } from './key-names.js';
import { retry } from './retry.js';

/** Redis serves nobody else while a script runs, which is about a millisecond for this many keys. */
const MAX_REQUEST_KEYS = 1024;
/** Bounds what waits in the client's queue, and so the time that a healthy server takes to answer. */
const MAX_BATCH_KEYS = 65_536;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;

export interface ClaimSettings {
  readonly client: RedisClient;
  readonly namespace: string;
  readonly ttlMs: number | undefined;
  readonly claimId: string;
  readonly timeoutMs: number;
}

export interface Answers {
  readonly won: Uint8Array;
  /** On the clock of `performance.now()`, and never later than in Redis. Infinity for a key that stays. */
  readonly expiresAtMs: Float64Array;
}

interface Request {
  readonly indexes: number[];
  readonly names: (string | Buffer)[];
}

export class Claims {
  readonly #settings: ClaimSettings;
  readonly #nameOf: ReturnType<typeof keyNamer>;
  readonly #run = randomBytes(9).toString('base64url');
  readonly #failedRanges: [first: number, last: number][] = [];
  #nextBatch = 0;

  constructor(settings: ClaimSettings) {
    this.#settings = settings;
    this.#nameOf = keyNamer(settings.namespace);
  }

  /** Keys are distinct, with one character per byte. Calls must not overlap. If it fails, all can be won again. */
  async claim(keys: readonly string[]): Promise<Answers> {
    const answers = { won: new Uint8Array(keys.length), expiresAtMs: new Float64Array(keys.length) };
    const firstBatch = this.#nextBatch;
    try {
      for (let from = 0, to = 0; from < keys.length; from = to) {
        const limit = Math.min(keys.length, from + MAX_BATCH_KEYS);
        for (let bytes = 0; to < limit && bytes < MAX_BATCH_BYTES; to++) bytes += keys[to].length;
        await this.#claimBatch(keys, from, to, answers);
      }
    } catch (error) {
      const previous = this.#failedRanges.at(-1);
      if (previous?.[1] === firstBatch - 1) previous[1] = this.#nextBatch - 1;
      else this.#failedRanges.push([firstBatch, this.#nextBatch - 1]);
      throw error;
    }
    return answers;
  }

  async #claimBatch(keys: readonly string[], from: number, to: number, answers: Answers): Promise<void> {
    const { client, claimId, ttlMs } = this.#settings;
    const failedBatches = this.#failedRanges.map((range) => range.join('-')).join();
    const claimant = { run: this.#run, batch: this.#nextBatch++, claimId, ttlMs, failedBatches };
    const isCluster = 'masters' in client;
    const requests: Request[] = [];
    const filling: Request[] = [];
    for (let i = from; i < to; i++) {
      const shard = shardOf(keys[i]);
      const group = isCluster ? shard : 0;
      if (!filling[group] || filling[group].names.length === MAX_REQUEST_KEYS) {
        filling[group] = { indexes: [], names: [] };
        requests.push(filling[group]);
      }
      filling[group].indexes.push(i);
      filling[group].names.push(this.#nameOf(keys[i], shard));
    }
    await Promise.all(requests.map((request) => this.#send(request, claimant, answers)));
  }

  async #send({ indexes, names }: Request, claimant: Claimant, answers: Answers): Promise<void> {
    const { client, timeoutMs } = this.#settings;
    // Redis reads its clock after this, and in whole milliseconds.
    const sentAtMs = performance.now() - 1;
    const { won, lifetimesMs } = await retry(() => runClaimScript(client, names, claimant), client, timeoutMs);
    for (let i = 0; i < indexes.length; i++) {
      answers.won[indexes[i]] = won[i] === '1' ? 1 : 0;
      answers.expiresAtMs[indexes[i]] = lifetimesMs[i] === -1 ? Infinity : sentAtMs + lifetimesMs[i];
    }
  }
}
