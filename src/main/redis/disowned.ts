// The keys that a run has given up and not yet claimed again. Should Redis still name the run as their holder, it wins them.
//
// That happens when a release fails, and when it succeeds on a primary that dies before its replica has heard of it.

/** Released keys may never come back to this run, so only the latest are kept. */
const MAX_RELEASED_BYTES = 16 * 1024 * 1024;
const BYTES_PER_ENTRY = 64;

export class Disowned {
  readonly #unreleased = new Set<string>();
  /** Oldest first. */
  readonly #released = new Set<string>();
  #releasedBytes = 0;

  has(key: string): boolean {
    return this.#unreleased.has(key) || this.#released.has(key);
  }

  hasAny(keys: readonly string[]): boolean {
    return this.#unreleased.size + this.#released.size > 0 && keys.some((key) => this.has(key));
  }

  add(keys: Iterable<string>): void {
    for (const key of keys) this.#unreleased.add(key);
  }

  /** Redis has confirmed that the run holds none of these. */
  markReleased(keys: readonly string[]): void {
    for (const key of keys) {
      this.delete(key);
      this.#released.add(key);
      this.#releasedBytes += key.length + BYTES_PER_ENTRY;
    }
    for (const key of this.#released) {
      if (this.#releasedBytes <= MAX_RELEASED_BYTES) break;
      this.#dropReleased(key);
    }
  }

  delete(key: string): void {
    this.#unreleased.delete(key);
    this.#dropReleased(key);
  }

  #dropReleased(key: string): void {
    if (this.#released.delete(key)) this.#releasedBytes -= key.length + BYTES_PER_ENTRY;
  }
}
