// One thread's part in a schedule: it performs operations on the real store, and writes down what it saw.
import { valueFor } from '../support/data.js';

export class Actor {
  /** Calls, a batch's as one for each key. One that has not returned has no `result`. */
  history = [];
  /** What `stageAndCommit` has added. */
  #undoable = [];
  #internals;
  #scheduler;
  #scenario;
  #wasms;
  #threadIds;

  /** `held` has `{ key, handle }` for each reference that it starts with. `threadIds` are Node's, by thread. */
  constructor({ internals, scheduler, scenario, wasms, threadIds }, thread, held = []) {
    this.#internals = internals;
    this.#scheduler = scheduler;
    this.#scenario = scenario;
    this.#wasms = wasms;
    this.#threadIds = threadIds;
    this.thread = thread;
    this.held = held;
  }

  /** Bypasses the list of this thread's attachments, because the memory is wiped between schedules. */
  attach(wasms = this.#wasms) {
    const { Attachment, DedupStore, OneMemory, SeveralMemories, SharedMemory } = this.#internals;
    const all = wasms.map((wasm) => new Attachment(new SharedMemory(wasm)));
    for (const attachment of all) attachment.hash = this.#scenario.options.hash;
    if (this.#scenario.hasHotStrings) for (const { hotStrings } of all) hotStrings.restCalls = 0;
    this.attachments = all;
    this.store = new DedupStore(
      all.length > 1 ? new SeveralMemories(all, this.#scenario.overflows) : new OneMemory(all[0]),
    );
  }

  detach() {
    for (const attachment of this.attachments) this.#internals.vacate(attachment, attachment.id);
    this.store.close();
  }

  #someAttachment(pick) {
    return this.attachments[pick % this.attachments.length];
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
    const value = this.#scenario.hasHotStrings ? String(this.bytesOf(key)) : this.bytesOf(key);
    return this.#note(name, [{ key }], () => [Number(this.store[name](value) ?? 0)]);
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
  hasMany = (keys) => this.#onKeys('has', keys);
  count = ([key]) => this.#onKey('count', key);
  read = (_, pick) => this.check(this.#someHeld(pick));
  flush = () => this.#note('flush', [{}], () => [this.store.flush()]);
  expectKeys = (_, pick) => this.#internals.rawStoreOf(this.store).expectKeys(pick % 100);
  wait = (_, pick) => this.#scheduler.advanceClock(pick % 140);

  /** It says only how many it deleted, so each key's result is known only if that is all or none. */
  deleteMany(keys, pick) {
    const only = Uint8Array.from(keys, (_, index) => (pick >> (index % 8)) & 1);
    const subjects = keys.filter((_, index) => only[index]).map((key) => ({ key }));
    this.#note(
      'delete',
      subjects,
      () => {
        const deleted = this.store.deleteMany(
          keys.map((key) => this.bytesOf(key)),
          only,
        );
        return subjects.map(() => (deleted === 0 ? 0 : deleted === subjects.length ? 1 : 'either'));
      },
      true,
    );
  }

  /** An add as the pipeline makes it. */
  stageAndCommit(keys) {
    const raw = this.#internals.rawStoreOf(this.store);
    const fingerprints = new Uint32Array(keys.length);
    let tickets;
    const calls = this.#note(
      'add',
      keys.map((key) => ({ key })),
      () => {
        const fresh = new Uint8Array(keys.length);
        tickets = raw.stage(
          this.#internals.toSlices(keys.map((key) => this.bytesOf(key))),
          new Uint32Array(keys.length),
        );
        for (const [i, word] of tickets.words.entries()) {
          const ticket = { words: Uint32Array.of(word), homes: tickets.homes.subarray(i, i + 1) };
          if (word) raw.readFingerprints(ticket, fingerprints.subarray(i));
        }
        raw.commit(tickets, fresh);
        return fresh;
      },
      true,
    );
    for (const [i, { key, calledAt, result }] of calls.entries()) {
      if (result !== 1) continue;
      this.#undoable.push({
        key,
        addedAt: calledAt,
        word: tickets.words[i],
        home: tickets.homes[i],
        fingerprint: fingerprints[i],
      });
    }
  }

  #stage(step, keys) {
    const slices = this.#internals.toSlices(keys.map((key) => this.bytesOf(key)));
    return this.#internals.rawStoreOf(this.store)[step](slices, new Uint32Array(keys.length));
  }

  /** Commits those of `tickets` that `isChosen`, and puts their answers in their places. */
  #commitSome(step, tickets, answers, isChosen) {
    const places = [...tickets.words.keys()].filter(isChosen);
    const pick = (column) => (column.length > 0 ? column.filter((_, i) => places.includes(i)) : column);
    const some = new Uint8Array(places.length);
    this.#internals.rawStoreOf(this.store)[step]({ words: pick(tickets.words), homes: pick(tickets.homes) }, some);
    for (const [i, place] of places.entries()) answers[place] = some[i];
    return answers;
  }

  /** Two chunks, of which the second commits what it can before the first has had its turn. */
  commitOutOfTurn(keys) {
    const chunks = [keys.slice(0, 1), keys.slice(1)];
    const commitBoth = () => {
      const [first, second] = chunks.map((chunk) => this.#stage('stage', chunk));
      const answers = chunks.map((chunk) => Array(chunk.length).fill(0));
      this.#commitSome('commitAlone', second, answers[1], (i) => second.words[i] !== 0);
      if (second.words.some((word, i) => word === first.words[0] && keys[i + 1] === keys[0] && answers[1][i] === 1))
        throw new Error(`key ${keys[0]} was committed before an earlier ticket`);
      this.#commitSome('commit', first, answers[0], () => true);
      this.#commitSome('commit', second, answers[1], (i) => answers[1][i] === this.#internals.Op.CONTESTED);
      return answers.flat();
    };
    this.#note(
      'add',
      keys.map((key) => ({ key })),
      commitBoth,
      true,
    );
  }

  tallyAndCommit(keys) {
    const add = () => {
      const tickets = this.#stage('tally', keys);
      const isTicket = (i) => tickets.words[i] < this.#internals.L.TALLIED;
      return this.#commitSome('commit', tickets, Array(keys.length).fill(0), isTicket);
    };
    this.#note(
      'add',
      keys.map((key) => ({ key })),
      add,
      true,
    );
  }

  /** A chunk whose guess was wrong. Once it has returned it leaves no call in the history, so no count may show it. */
  tallyAndUndo(keys) {
    const undo = () => [this.#internals.rawStoreOf(this.store).untally(this.#stage('tally', keys))];
    const subjects = keys.map((key) => ({ key }));
    this.#note('add', subjects, undo, true);
    this.history.length -= keys.length;
  }

  takeBack() {
    const added = this.#undoable.splice(0);
    const column = (Type, name) => Type.from(added, (each) => each[name]);
    const tickets = { words: column(Uint32Array, 'word'), homes: column(Uint8Array, 'home') };
    const raw = this.#internals.rawStoreOf(this.store);
    this.#note('takeBack', added, () => [raw.takeBack(tickets, column(Uint32Array, 'fingerprint'))], true);
  }

  /** Makes every key that is added by now due for eviction, and then may sweep. */
  advanceHorizon(keys, pick) {
    const { L } = this.#internals;
    const { memory } = this.#someAttachment(pick);
    this.#note('horizon', [{}], () => [
      Number(memory.replace(L.HORIZON, memory.load(L.HORIZON), memory.add(L.AGE, 1) + 1)),
    ]);
    if (pick % 3) this.sweep(keys, pick);
  }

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
    for (const attachment of this.attachments) {
      const cycle = new this.#internals.Cycle(attachment, pick % 4 === 0);
      while (cycle.step());
      this.#internals.recount(attachment);
    }
  }

  sweepWork(_, pick) {
    const attachment = this.#someAttachment(pick);
    attachment.tick();
    attachment.kernel.sweepWork();
  }

  /** The scavenger's steps, with zeros written where the OS would take the pages. */
  scavenge(_, pick) {
    const { L } = this.#internals;
    const { kernel, memory } = this.#someAttachment(pick);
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
      if (!isChild || !this.#scheduler.hasStopped(thread)) continue;
      for (const attachment of this.attachments) this.#internals.adoptThread(attachment, id);
    }
  }
}
