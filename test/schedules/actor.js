// One thread's part in a schedule: it performs operations on the real store, and writes down what it saw.
import { valueFor } from '../support/data.js';

export class Actor {
  /** Calls, a batch's as one for each key. One that has not returned has no `result`. */
  history = [];
  #internals;
  #scheduler;
  #scenario;
  #wasm;
  #threadIds;

  /** `held` has `{ key, handle }` for each reference that it starts with. `threadIds` are Node's, by thread. */
  constructor({ internals, scheduler, scenario, wasm, threadIds }, thread, held = []) {
    this.#internals = internals;
    this.#scheduler = scheduler;
    this.#scenario = scenario;
    this.#wasm = wasm;
    this.#threadIds = threadIds;
    this.thread = thread;
    this.held = held;
  }

  /** Bypasses the list of this thread's attachments, because the memory is wiped between schedules. */
  attach() {
    const { Attachment, DedupStore, SharedMemory } = this.#internals;
    this.attachment = new Attachment(new SharedMemory(this.#wasm));
    this.attachment.hash = this.#scenario.options.hash;
    this.store = new DedupStore(this.attachment);
  }

  detach() {
    this.#internals.vacate(this.attachment, this.attachment.id);
    this.store.close();
  }

  perform(script) {
    for (const { name, keys, pick } of script) this[name](keys, pick);
  }

  bytesOf(key) {
    return valueFor(key, this.#scenario.sizes[key % this.#scenario.sizes.length]);
  }

  /** Notes `call` as one operation for each of `subjects`, and returns those. It returns a result for each. */
  #note(name, subjects, call, isBatch = false) {
    const scheduler = this.#scheduler;
    const start = { thread: this.thread, name, isBatch, calledAt: scheduler.nextEvent(), startMs: scheduler.nowMs };
    const operations = subjects.map((subject) => ({ ...start, ...subject, returnedAt: Infinity, endMs: Infinity }));
    this.history.push(...operations);
    let results;
    try {
      results = call();
    } catch (error) {
      if (error.code !== 'ERR_DEDUP_FULL' || !this.#scenario.mayFill) throw error;
      results = subjects.map(() => 'full');
    }
    const end = { returnedAt: scheduler.nextEvent(), endMs: scheduler.nowMs };
    return operations.map((operation, i) => Object.assign(operation, end, { result: results[i] ?? 0 }));
  }

  #onKey(name, key) {
    return this.#note(name, [{ key }], () => [Number(this.store[name](this.bytesOf(key)) ?? 0)]);
  }

  #onKeys(name, keys) {
    const subjects = keys.map((key) => ({ key }));
    return this.#note(name, subjects, () => this.store[`${name}Many`](keys.map((key) => this.bytesOf(key))), true);
  }

  #hold(operations) {
    for (const { key, result } of operations) if (result > 0) this.held.push({ key, handle: result });
  }

  #someHeld(pick) {
    return this.held.length === 0 ? [] : [this.held[pick % this.held.length]];
  }

  check(references = this.held) {
    for (const { key, handle } of references) {
      if (!this.bytesOf(key).equals(this.store.view(handle)))
        throw new Error(`handle ${handle} is no longer key ${key}`);
    }
  }

  intern = ([key]) => this.#hold(this.#onKey('intern', key));
  find = ([key]) => this.#hold(this.#onKey('find', key));
  internMany = (keys) => this.#hold(this.#onKeys('intern', keys));
  add = ([key]) => this.#onKey('add', key);
  addMany = (keys) => this.#onKeys('add', keys);
  has = ([key]) => this.#onKey('has', key);
  delete = ([key]) => this.#onKey('delete', key);
  read = (_, pick) => this.check(this.#someHeld(pick));
  flush = () => this.#note('flush', [{}], () => [this.store.flush()]);
  wait = (_, pick) => this.#scheduler.advanceClock(pick % 140);

  retain(_, pick) {
    for (const reference of this.#someHeld(pick)) {
      this.#note('retain', [reference], () => [this.store.retain(reference.handle)]);
      this.held.push({ ...reference });
    }
  }

  release(_, pick) {
    for (const reference of this.#someHeld(pick)) {
      this.check([reference]);
      this.#note('release', [reference], () => [this.store.release(reference.handle)]);
      this.held.splice(this.held.indexOf(reference), 1);
    }
  }

  releaseMany() {
    this.check();
    this.#note('release', this.held, () => [this.store.releaseMany(this.held.map(({ handle }) => handle))], true);
    this.held = [];
  }

  /** What the sweeper does each time it wakes or, for a quarter of the picks, what a full store does. */
  sweep(_, pick) {
    const cycle = new this.#internals.Cycle(this.attachment, pick % 4 === 0);
    while (cycle.step());
    this.#internals.recount(this.attachment);
  }

  sweepWork() {
    this.attachment.tick();
    this.attachment.kernel.sweepWork();
  }

  /** The scavenger's steps, with zeros written where the OS would take the pages. */
  scavenge(_, pick) {
    const { L } = this.#internals;
    const { kernel, memory } = this.attachment;
    const page = memory.load(L.FIRST_PAGE) + (pick % 10);
    kernel.enter();
    if (kernel.claimRunAt(page, 2)) {
      memory.bytes(page * L.PAGE_BYTES, 2 * L.PAGE_BYTES).fill(0);
      kernel.freeReturnedRun(page, 2);
    }
    kernel.leave();
  }

  reattach() {
    this.detach();
    this.attach();
  }

  /** Only a worker's parent hears of its exit, so each thread adopts the next one, and the main thread any. */
  adopt() {
    for (const [thread, id] of this.#threadIds.entries()) {
      const isChild = this.thread === 'main' || thread === this.thread + 1;
      if (isChild && this.#scheduler.hasStopped(thread)) this.#internals.adoptThread(this.attachment, id);
    }
  }
}
