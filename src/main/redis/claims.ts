// One run's claims in Redis. It remembers those that Redis may hold though nobody will use them, so as to win them again:
// the batches that failed, and the keys that it has given up.
import { randomBytes } from 'node:crypto';
import { isCluster, type RedisClient } from './client.js';
import { Disowned } from './disowned.js';
import { keyNamer } from './key-names.js';
import { batchesOf, type Naming, partOf, type Request, type Wanted } from './requests.js';
import { deliver, type Exchange } from './retry.js';
import { type Claimant, type ClaimReply, type Holders, runClaim, runRelease } from './scripts.js';
import { elapsedMs } from './suspension.js';

export interface ClaimSettings {
  readonly client: RedisClient;
  readonly namespace: string;
  readonly ttlMs: number | undefined;
  readonly claimId: string;
  readonly timeoutMs: number;
}

export interface Answers {
  readonly won: Uint8Array;
  /** On the clock of `elapsedMs`, and never later than in Redis. Infinity for a key that stays. */
  readonly expiresAtMs: Float64Array;
}

/** Keys are distinct, with one character per byte. Calls must not overlap. */
export class Claims {
  readonly #settings: ClaimSettings;
  readonly #naming: Naming;
  readonly #run = randomBytes(9).toString('base64url');
  readonly #failedRanges: [first: number, last: number][] = [];
  readonly #disowned = new Disowned();
  readonly #checkedShards = new Set<number>();
  #lastFailure: { keys: readonly string[]; holders: Holders } | undefined;
  #nextBatch = 0;

  constructor(settings: ClaimSettings) {
    this.#settings = settings;
    this.#naming = { nameOf: keyNamer(settings.namespace), isSharded: isCluster(settings.client) };
  }

  /** If it fails, all can be won again. */
  async claim(keys: readonly string[]): Promise<Answers> {
    const answers = { won: new Uint8Array(keys.length), expiresAtMs: new Float64Array(keys.length) };
    const firstBatch = this.#nextBatch;
    this.#lastFailure = undefined;
    try {
      if (this.#disowned.hasAny(keys)) await this.#claimAmongDisowned(keys, answers);
      else await this.#claimSome(keys, answers, this.#failedBatches());
    } catch (error) {
      const previous = this.#failedRanges.at(-1);
      if (previous?.[1] === firstBatch - 1) previous[1] = this.#nextBatch - 1;
      else this.#failedRanges.push([firstBatch, this.#nextBatch - 1]);
      this.#lastFailure = { keys, holders: this.#batchesFrom(firstBatch) };
      throw error;
    }
    return answers;
  }

  /** From now on this run can win the keys again, whether or not Redis is told. */
  disown(keys: Iterable<string>): void {
    this.#disowned.add(keys);
  }

  /** Deletes the keys that this run holds, and marks them. It looks first, as a repeated deletion would find none. */
  async release(keys: readonly string[]): Promise<Uint8Array> {
    const holders = this.#batchesFrom(0);
    const held = new Uint8Array(keys.length);
    const look: Exchange<string> = {
      send: (client, { names }) => runRelease(client, names, 'check', holders),
      take: ({ indexes }, reply) => {
        for (const [i, index] of indexes.entries()) held[index] = Number(reply[i]);
      },
    };
    for (const requests of batchesOf(keys, this.#naming)) await this.#deliver(requests, look);
    for (const requests of batchesOf(keys, this.#naming, (i) => held[i] === 1)) {
      await this.#deliver(requests, deletion(holders));
    }
    this.#disowned.markReleased(keys);
    return held;
  }

  /** If the last `claim` failed, deletes as much of what it was granted as Redis allows in that time. Never rejects. */
  async releaseFailed(timeoutMs: number): Promise<void> {
    if (!this.#lastFailure) return;
    const { keys, holders } = this.#lastFailure;
    const requests = [...batchesOf(keys, this.#naming)].flat();
    await deliver(this.#settings.client, requests, deletion(holders), timeoutMs).catch(() => {});
  }

  async #claimAmongDisowned(keys: readonly string[], answers: Answers): Promise<void> {
    const isDisowned = (i: number): boolean => this.#disowned.has(keys[i]);
    await this.#claimSome(keys, answers, `0-${this.#nextBatch}`, isDisowned);
    await this.#claimSome(keys, answers, this.#failedBatches(), (i) => !isDisowned(i));
    for (const key of keys) this.#disowned.delete(key);
  }

  async #claimSome(keys: readonly string[], answers: Answers, forfeitBatches: string, wanted?: Wanted): Promise<void> {
    const { claimId, ttlMs } = this.#settings;
    for (const requests of batchesOf(keys, this.#naming, wanted)) {
      const claimant = { run: this.#run, batch: this.#nextBatch++, claimId, ttlMs, forfeitBatches };
      if (this.#naming.isSharded && requests.length > 1) await this.#checkShards(requests, claimant);
      await this.#deliver(requests, claiming(claimant, answers));
    }
  }

  /** Each node has its own ACL. One that refuses must do so before the others have granted their part of a batch. */
  async #checkShards(requests: readonly Request[], claimant: Claimant): Promise<void> {
    const samples = requests.filter(({ shard }) => !this.#checkedShards.has(shard)).map((all) => partOf(all, 0));
    if (samples.length === 0) return;
    await this.#deliver(samples, { send: (client, { names }) => runClaim(client, names, 'check', claimant) });
    for (const { shard } of samples) this.#checkedShards.add(shard);
  }

  #deliver<Reply>(requests: readonly Request[], exchange: Exchange<Reply>): Promise<void> {
    return deliver(this.#settings.client, requests, exchange, this.#settings.timeoutMs);
  }

  #failedBatches(): string {
    return this.#failedRanges.map((range) => range.join('-')).join();
  }

  #batchesFrom(firstBatch: number): Holders {
    return { run: this.#run, firstBatch, endBatch: this.#nextBatch };
  }
}

function claiming(claimant: Claimant, answers: Answers): Exchange<ClaimReply> {
  // Redis reads its clock after this, and in whole milliseconds.
  const sentAtMs = elapsedMs() - 1;
  return {
    send: (client, { names }) => runClaim(client, names, 'write', claimant),
    take: ({ indexes }, { won, lifetimesMs }) => {
      for (let i = 0; i < indexes.length; i++) {
        answers.won[indexes[i]] = won[i] === '1' ? 1 : 0;
        answers.expiresAtMs[indexes[i]] = lifetimesMs[i] === -1 ? Infinity : sentAtMs + lifetimesMs[i];
      }
    },
  };
}

function deletion(holders: Holders): Exchange<string> {
  return { send: (client, { names }) => runRelease(client, names, 'write', holders) };
}
