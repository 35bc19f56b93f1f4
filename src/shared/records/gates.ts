// How threads take a file's chunks and finish them in input order, with no message to the main thread in between.
//
// A thread claims the next chunk when it is ready for one, so chunks start in order and none waits long for another.
// Each chunk passes three gates, and each gate lets one chunk through at a time, in order. A thread that cannot pass a
// gate gives up: it hands its batch to the main thread as it is, which passes the gates for it. So a thread that dies
// or stalls costs the others one short wait.

/** The chunk's keys are staged, and it starts where the one before it ends. */
export const STAGED = 0;
export const COMMITTED = 1;
export const WRITTEN = 2;
const GATES = 3;

// The words. For each gate: the chunk that it waits for, and one more than the last chunk that gave up before it.
const AWAITED = 0;
const GIVEN_UP = GATES;
const OFFERED = 2 * GATES;
const CLAIMED = OFFERED + 1;
const THREADS = CLAIMED + 1;
/** An even number, for the double that follows. */
const WORDS = THREADS + 2;

/** Several times what a chunk takes, and short enough for a signal to wait. */
const MAX_PATIENCE_MS = 100;
/** Giving up changes another word than the one that threads sleep on, so they may miss it for this long. */
const NAP_MS = 2;

export class Gates {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #nextByte: Float64Array;

  constructor(buffer = new SharedArrayBuffer(4 * WORDS + 8)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer, 0, WORDS);
    this.#nextByte = new Float64Array(buffer, 4 * WORDS, 1);
  }

  /** Where the chunk that `STAGED` waits for must start. Only whoever has that chunk reads or writes it. */
  get nextByte(): number {
    return this.#nextByte[0];
  }

  set nextByte(byte: number) {
    this.#nextByte[0] = byte;
  }

  /** Lets one more chunk be claimed, by one of this many threads. */
  offer(threads: number): void {
    Atomics.store(this.#words, THREADS, threads);
    Atomics.add(this.#words, OFFERED, 1);
  }

  get hasOffer(): boolean {
    return Atomics.load(this.#words, CLAIMED) < Atomics.load(this.#words, OFFERED);
  }

  claim(): number | undefined {
    for (;;) {
      const index = Atomics.load(this.#words, CLAIMED);
      if (index >= Atomics.load(this.#words, OFFERED)) return undefined;
      if (Atomics.compareExchange(this.#words, CLAIMED, index, index + 1) === index) return index;
    }
  }

  awaits(gate: number, index: number): boolean {
    return Atomics.load(this.#words, AWAITED + gate) === index;
  }

  /** Waits until every earlier chunk has passed the gate. False if that may take long. */
  reach(gate: number, index: number): boolean {
    // The main thread can easily finish the chunks of a few threads, and not those of many.
    let leftMs = Math.min(Atomics.load(this.#words, THREADS) ** 2 / 8, MAX_PATIENCE_MS);
    for (;;) {
      const awaited = Atomics.load(this.#words, AWAITED + gate);
      if (awaited === index) return true;
      if (Atomics.load(this.#words, GIVEN_UP + gate) > awaited || leftMs <= 0) return false;
      // A chunk that passes wakes everyone, and that costs no patience.
      if (Atomics.wait(this.#words, AWAITED + gate, awaited, Math.min(leftMs, NAP_MS)) === 'timed-out')
        leftMs -= NAP_MS;
    }
  }

  /** Does nothing if the chunk has passed already. */
  pass(gate: number, index: number): void {
    Atomics.compareExchange(this.#words, AWAITED + gate, index, index + 1);
    Atomics.notify(this.#words, AWAITED + gate);
  }

  /** For a chunk that the main thread has finished, which ends at `endByte`. */
  passAll(index: number, endByte: number): void {
    if (this.awaits(STAGED, index)) this.nextByte = endByte;
    for (let gate = 0; gate < GATES; gate++) this.pass(gate, index);
  }

  /** Says that the chunk will pass this gate and the later ones only when the main thread has come to it. */
  giveUp(firstGate: number, index: number): void {
    for (let gate = firstGate; gate < GATES; gate++) {
      // A race here can leave the lower number, which costs only a wait.
      if (Atomics.load(this.#words, GIVEN_UP + gate) <= index) Atomics.store(this.#words, GIVEN_UP + gate, index + 1);
      Atomics.notify(this.#words, AWAITED + gate);
    }
  }
}
