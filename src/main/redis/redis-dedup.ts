// "Have we seen this?" across machines. The local store answers for repeats, and Redis decides the rest.
//
// Calls are answered in rounds, one round at a time. The calls made while a round is out form the next one, so single
// `add` calls travel together, and among overlapping calls the earliest wins a key. Adds and deletions take effect in the
// order of their calls.

import { isUint8Array } from 'node:util/types';
import { checkNumber, checkObject, wrongType } from '../../shared/checks.js';
import { toSlices } from '../../shared/keys/keys.js';
import type { KeySlices } from '../../shared/keys/slices.js';
import { selectKeys } from '../../shared/keys/slices.js';
import { DedupStore } from '../../shared/store/store.js';
import type { Key, Keys } from '../../shared/types.js';
import { Claims } from './claims.js';
import type { RedisClient } from './client.js';
import { LocalCache } from './local-cache.js';
import { Outage } from './retry.js';

/** Longer than a cluster with default settings takes to replace a dead primary. */
const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Options of `RedisDedup`. */
export interface RedisDedupOptions {
  /** A connected client from the `redis` package, standalone or cluster. It stays yours to close. */
  client: RedisClient;
  /** Callers with the same namespace share what was seen. It starts every key's name, and cannot hold `{` or `}`. */
  namespace: string;
  /** Redis forgets a key this long after the add that returned true. By default it never does. */
  ttlMs?: number;
  /** Names a job. A rerun with the same id wins again the keys that earlier runs won. One run at a time may use it. */
  claimId?: string;
  /** Answers for repeats, and its added keys count as seen. It can keep keys that expire only if it has a `ttlMs`. */
  local?: DedupStore;
  /** How long a request is retried before the call fails with `ERR_DEDUP_REDIS`. Default: 30 seconds. */
  timeoutMs?: number;
}

interface Call {
  readonly kind: 'add' | 'delete';
  readonly keys: KeySlices;
  /** Gets 1 for each key that the call won, or gave up. */
  resolve(marks: Uint8Array): void;
  reject(error: unknown): void;
}

/** @internal `addMany` for keys that are not copied, and so must not change until the promise settles. */
export let claimSlices: (dedup: RedisDedup, keys: KeySlices) => Promise<Uint8Array>;

/** @internal For a caller that ends after a failed call: gives back what that call was granted, as far as it can. */
export let releaseFailed: (dedup: RedisDedup, timeoutMs: number) => Promise<void>;

/** Tells exactly one caller, across all machines that share a Redis server or cluster, that a key is new. */
export class RedisDedup {
  readonly #claims: Claims;
  readonly #cache: LocalCache;
  /** In groups of calls of one kind. */
  #waiting: Call[][] = [];
  #lastRound = Promise.resolve();

  static {
    claimSlices = (dedup, keys) => dedup.#enqueue('add', keys);
    releaseFailed = (dedup, timeoutMs) => dedup.#claims.releaseFailed(timeoutMs);
  }

  constructor(options: RedisDedupOptions) {
    checkOptions(options);
    const { client, namespace, claimId = '', timeoutMs = DEFAULT_TIMEOUT_MS } = options;
    const ttlMs = options.ttlMs && Math.ceil(options.ttlMs);
    this.#claims = new Claims({ client, namespace, ttlMs, claimId, timeoutMs });
    this.#cache = new LocalCache(options.local ?? new DedupStore({ ttlMs }));
  }

  /** Resolves to true for exactly one caller across all machines. */
  async add(key: Key): Promise<boolean> {
    return (await this.addMany([key]))[0] === 1;
  }

  /**
   * Resolves to 1 where `add` would give true; the first of equal keys wins.
   * If it rejects, a later call on this object still gets 1 for the keys that were new.
   */
  async addMany(keys: Keys): Promise<Uint8Array> {
    return this.#enqueue('add', toSlices(keys));
  }

  /**
   * Gives up this object's own claims, so that the keys are new again, and resolves to how many it held.
   * `only` is what `addMany` returned. If it rejects, a later add on this object still wins those keys.
   */
  async deleteMany(keys: Keys, only?: Uint8Array): Promise<number> {
    const released = await this.#enqueue('delete', chosen(toSlices(keys), only));
    return released.reduce((count, mark) => count + mark, 0);
  }

  #enqueue(kind: Call['kind'], keys: KeySlices): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length === 0) this.#lastRound = this.#lastRound.then(() => this.#runRound());
      const call = { kind, keys, resolve, reject };
      const last = this.#waiting.at(-1);
      if (last?.[0].kind === kind) last.push(call);
      else this.#waiting.push([call]);
    });
  }

  async #runRound(): Promise<void> {
    const groups = this.#waiting;
    this.#waiting = [];
    // After an outage the rest of the round fails too, or its last group would wait for the timeouts of all the others.
    let outage: Outage | undefined;
    for (const calls of groups) {
      const batches = calls.map((call) => call.keys);
      try {
        const results = await (calls[0].kind === 'add' ? this.#add(batches, outage) : this.#delete(batches, outage));
        for (const [i, call] of calls.entries()) call.resolve(results[i]);
      } catch (error) {
        if (error instanceof Outage) outage = error;
        for (const call of calls) call.reject(error);
      }
    }
  }

  async #add(batches: readonly KeySlices[], outage: Outage | undefined): Promise<Uint8Array[]> {
    if (outage) throw outage;
    const asked = new Set<string>();
    const unknowns = batches.map((keys) => gatherUnknown(keys, this.#cache.lookUp(keys), asked));
    if (asked.size === 0) return unknowns;
    const { won, expiresAtMs } = await this.#claims.claim([...asked]);
    let next = 0;
    return batches.map((keys, batch) => {
      const unknown = unknowns[batch];
      const fresh = new Uint8Array(unknown.length);
      const first = next;
      for (let i = 0; i < unknown.length; i++) if (unknown[i]) fresh[i] = won[next++];
      if (next > first) {
        const askedKeys = selectKeys(keys, (i) => unknown[i] === 1);
        this.#cache.remember(askedKeys, expiresAtMs.subarray(first, next));
      }
      return fresh;
    });
  }

  async #delete(batches: readonly KeySlices[], outage: Outage | undefined): Promise<Uint8Array[]> {
    const asked = new Set<string>();
    const firsts = batches.map((keys) => gatherUnknown(keys, new Uint8Array(keys.starts.length), asked));
    // Even a key that Redis no longer has, as after a failover, must not stay seen here.
    for (const keys of batches) this.#cache.forget(keys);
    this.#claims.disown(asked);
    if (outage) throw outage;
    const held = await this.#claims.release([...asked]);
    let next = 0;
    return firsts.map((marks) => marks.map((isFirst) => isFirst && held[next++]));
  }
}

function chosen(keys: KeySlices, only: Uint8Array | undefined): KeySlices {
  if (only === undefined) return keys;
  if (!isUint8Array(only)) throw wrongType('only', 'a Uint8Array', only);
  const count = keys.starts.length;
  if (only.length !== count) throw new RangeError(`only must be as long as keys, ${count}, not ${only.length}`);
  return selectKeys(keys, (i) => only[i] !== 0);
}

/** Adds the keys that were not `found` to `asked`, one character per byte, and marks those that it lacked. */
function gatherUnknown({ data, starts, ends }: KeySlices, found: Uint8Array, asked: Set<string>): Uint8Array {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const unknown = new Uint8Array(found.length);
  for (let i = 0; i < found.length; i++) {
    if (found[i]) continue;
    const sizeBefore = asked.size;
    unknown[i] = asked.add(bytes.toString('latin1', starts[i], ends[i])).size - sizeBefore;
  }
  return unknown;
}

function checkOptions(options: RedisDedupOptions): void {
  checkObject('options', options);
  const { client, namespace, claimId, local } = options;
  if (typeof client?.evalSha !== 'function') throw wrongType('client', 'a client from the redis package', client);
  if (typeof namespace !== 'string' || !/^[^{}]+$/.test(namespace)) {
    throw new TypeError('namespace must be a string that is not empty and has no { or }');
  }
  if (claimId !== undefined && (typeof claimId !== 'string' || claimId === '')) {
    throw new TypeError('claimId must be a string that is not empty');
  }
  if (local !== undefined && !(local instanceof DedupStore)) throw wrongType('local', 'a DedupStore', local);
  checkNumber('ttlMs', options.ttlMs, { isAbove: true });
  checkNumber('timeoutMs', options.timeoutMs, { isAbove: true, max: MAX_TIMEOUT_MS });
}
