// Lets one real thread run at a time. Before each atomic operation, the schedule's seed decides who goes on.
//
// Frequent switches find shallow races. Deep ones need a thread to stand still at one exact step while the others do
// a lot, so each schedule also picks a kind of address, and now and then stalls a thread that is about to touch one.
import { scramble } from '../support/data.js';

export const MAX_THREADS = 4;
/** Hundreds of times what a schedule needs. */
const MAX_STEPS = 3_000_000;
const SLEEP_MS = 50;

// The shared words. Only the thread whose turn it is touches any but `TURNS`.
const RANDOM = 0;
const STEPS = 1;
const EVENTS = 2;
const CLOCK_MS = 3;
const TURNS = 4;
const STATES = TURNS + MAX_THREADS;
const STALLED_UNTIL = STATES + MAX_THREADS;
const WORDS = STALLED_UNTIL + MAX_THREADS;
const [ENDED, RUNNING, STOPPED] = [0, 1, 2];

/** Unwinds a thread that is stopped for good. Every later atomic operation throws it again, so none takes effect. */
export const STOP = new Error('stopped');

export class Scheduler {
  /** This thread's part in the running schedule, if it has one. */
  #part;
  #ownSteps = 0;

  constructor(words = new Int32Array(new SharedArrayBuffer(WORDS * 4))) {
    this.words = words;
  }

  /** Takes over this thread's atomic operations, clocks and sleeps. */
  install({ L, clock, SharedMemory, SweeperHost }) {
    const beforeAtomic = (address) => this.#step(address);
    const { Instance } = WebAssembly;
    WebAssembly.Instance = class extends Instance {
      constructor(module, imports) {
        super(module, { ...imports, host: { ...imports.host, beforeAtomic } });
      }
    };
    for (const name of ['load', 'loadLong', 'store', 'add', 'replace']) {
      const method = SharedMemory.prototype[name];
      SharedMemory.prototype[name] = function (address, ...rest) {
        if (address >= L.ERA) beforeAtomic(address);
        return method.call(this, address, ...rest);
      };
    }
    SharedMemory.prototype.wait = () => this.#sleep();
    // Scenarios give the sweeper's work to threads that are scheduled.
    SweeperHost.prototype.request = () => {};
    clock.nowMs = () => this.nowMs;
  }

  reset(seed, startMs) {
    this.words.fill(0);
    this.words[RANDOM] = scramble(seed);
    this.words[CLOCK_MS] = startMs;
  }

  get nowMs() {
    return this.words[CLOCK_MS];
  }

  advanceClock(ms) {
    this.words[CLOCK_MS] += ms;
  }

  /** Numbers the calls and returns of all threads, in order. */
  nextEvent() {
    return ++this.words[EVENTS];
  }

  hasStopped(thread) {
    return this.words[STATES + thread] === STOPPED;
  }

  start(threads) {
    this.words.fill(RUNNING, STATES, STATES + threads);
    this.#giveTurn(0);
  }

  /** `part` is `{ thread, switchOdds, stallOdds, focus: [from, to], stopAt, isAlone }`. Odds are one in so many. */
  play(part, work) {
    this.#part = part;
    this.#ownSteps = 0;
    this.#awaitTurn();
    let state = ENDED;
    try {
      work();
    } catch (error) {
      if (error !== STOP) throw error;
      state = STOPPED;
    } finally {
      this.words[STATES + part.thread] = state;
      this.#part = undefined;
      this.#giveTurn(this.#choose());
    }
  }

  #random(limit) {
    this.words[RANDOM] += 0x9e3779b9;
    return scramble(this.words[RANDOM]) % limit;
  }

  #step(address) {
    const part = this.#part;
    if (!part) return;
    if (++this.#ownSteps >= part.stopAt) throw STOP;
    if (++this.words[STEPS] > MAX_STEPS) throw new Error(`thread ${part.thread} does not finish`);
    if (part.isAlone) return;
    if (address >= part.focus[0] && address < part.focus[1] && this.#random(part.stallOdds) === 0) {
      this.#stall(2 ** (3 + this.#random(10)));
    } else if (this.#random(part.switchOdds) === 0) {
      this.#switch();
    }
  }

  #sleep() {
    this.advanceClock(SLEEP_MS);
    if (!this.#part) return;
    this.words.fill(0, STALLED_UNTIL);
    this.#stall(200);
  }

  #stall(steps) {
    this.words[STALLED_UNTIL + this.#part.thread] = this.words[STEPS] + steps;
    this.#switch();
  }

  #switch() {
    const next = this.#choose();
    if (next === this.#part.thread) return;
    this.#giveTurn(next);
    this.#awaitTurn();
  }

  #choose() {
    const { words } = this;
    const running = [0, 1, 2, 3].filter((thread) => words[STATES + thread] === RUNNING);
    const awake = running.filter((thread) => words[STALLED_UNTIL + thread] <= words[STEPS]);
    const candidates = awake.length > 0 ? awake : running;
    return candidates[this.#random(candidates.length)];
  }

  #giveTurn(thread) {
    if (thread === undefined) return;
    Atomics.store(this.words, TURNS + thread, 1);
    Atomics.notify(this.words, TURNS + thread);
  }

  #awaitTurn() {
    const turn = TURNS + this.#part.thread;
    while (Atomics.exchange(this.words, turn, 0) === 0) Atomics.wait(this.words, turn, 0);
  }
}
