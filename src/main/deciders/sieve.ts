// Tells cheaply that a key is none of a few: a bit for each one's hash. What passes must still be looked up.
import type { KeySlices, StoredKeys } from '../../shared/keys/slices.js';
import * as abi from '../../shared/records/scanner/abi.js';
import { Scanner } from '../../shared/records/scanner.js';

/** So one in 64 of the other keys passes, or fewer. */
const BITS_PER_KEY = 64;
const LEAST_BITS_LOG2 = 16;
const MOST_BITS_LOG2 = 26;

/** From scanner/sieve.ts. */
interface SieveExports {
  addToSieve(keys: number, bitsAt: number, bitsLog2: number): void;
  passSieve(keys: number, bitsAt: number, bitsLog2: number): number;
}

export class Sieve {
  /** Its own, since the bits stay in it. */
  readonly #scanner = new Scanner();
  readonly #wasm = this.#scanner.wasm as unknown as SieveExports;
  readonly #bitsLog2: number;
  readonly #bitsAt: number;

  constructor(expectedKeys: number) {
    const bitsLog2 = Math.ceil(Math.log2(expectedKeys * BITS_PER_KEY));
    this.#bitsLog2 = Math.min(Math.max(bitsLog2, LEAST_BITS_LOG2), MOST_BITS_LOG2);
    this.#bitsAt = this.#scanner.setAside(2 ** this.#bitsLog2 / 8);
  }

  add(keys: KeySlices): void {
    this.#wasm.addToSieve(this.#load(keys), this.#bitsAt, this.#bitsLog2);
  }

  /** Those that may have been added. */
  pass(keys: StoredKeys): StoredKeys {
    const count = this.#wasm.passSieve(this.#load(keys), this.#bitsAt, this.#bitsLog2);
    const passing = this.#scanner.wordsAt(this.#scanner.get(abi.WORDS_AT), count);
    const pick = (column: Uint32Array): Uint32Array => passing.map((key) => column[key]);
    const { data, isStored, starts, ends, remainingMs } = keys;
    const lives = remainingMs && Float64Array.from(passing, (key) => remainingMs[key]);
    return { data, isStored, starts: pick(starts), ends: pick(ends), remainingMs: lives };
  }

  /** Returns their number. */
  #load({ data, starts, ends }: KeySlices): number {
    const scanner = this.#scanner;
    scanner.input(data.length).set(data);
    scanner.layOut(data.length, starts.length);
    scanner.wordsAt(scanner.get(abi.KEY_STARTS_AT), starts.length).set(starts);
    scanner.wordsAt(scanner.get(abi.KEY_ENDS_AT), ends.length).set(ends);
    return starts.length;
  }
}
