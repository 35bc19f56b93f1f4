// The entries of the strings that a thread passes again and again. V8 keeps a string's hash, so finding one here costs
// less than copying it out. `kernel/known-calls.ts` says how long an entry stays known.
//
// A miss costs several times what a hit saves. So the cache is tried now and then, and stays on while it pays.
import { flatten } from './string-cache.js';

/** Past this, hashing a string that V8 has not seen costs more than the hit saves. Any window takes this much. */
const MAX_LENGTH = 24;
const MAX_STRINGS = 4096;
const MIN_LOOKUPS_PER_MISS = 16;
/** A program that makes few calls never pays for a trial. */
const FIRST_REST_CALLS = 1 << 15;
/** A trial that fails then costs under a hundredth of the time. */
const REST_CALLS = 1 << 21;

export interface Known {
  entry: number;
  /** When it was found. */
  moment: number;
}

export class HotStrings {
  readonly #known = new Map<string, Known>();
  #lookups = 0;
  #misses = 0;
  /** Until the next trial. */
  restCalls: number = FIRST_REST_CALLS;

  /** Whether this call is to use the cache. */
  takes(key: string): boolean {
    if (this.restCalls === 0) return key.length <= MAX_LENGTH;
    this.restCalls--;
    return false;
  }

  get(key: string): Known | undefined {
    if (this.#lookups < MIN_LOOKUPS_PER_MISS * MAX_STRINGS) this.#lookups++;
    return this.#known.get(key);
  }

  /** After a `get` that did not help. An entry of 0 was not found. */
  set(key: string, entry: number, moment: number): void {
    // A copy, because a slice of a string would keep all of that string alive.
    if (entry !== 0) this.#known.set(flatten(key), { entry, moment });
    if (++this.#misses < MAX_STRINGS) return;
    if (this.#lookups < MIN_LOOKUPS_PER_MISS * MAX_STRINGS) this.restCalls = REST_CALLS;
    this.#known.clear();
    this.#lookups = 0;
    this.#misses = 0;
  }
}
