// Runs one schedule after another on the same threads and memory, and checks each one.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { seededRandom, sum } from '../support/data.js';
import { Actor } from './actor.js';
import { describeHistory, isLinearizable } from './model/linearize.js';
import { drawOperation, drawScript } from './scenarios.js';
import { MAX_THREADS, Scheduler } from './scheduler.js';

/** A broken kernel can loop with no atomic operation, where the scheduler cannot count. */
const HANG_MS = 60_000;
const MAX_SPAN_BYTES = 3 * 8192;

export class Stage {
  #workers;
  #context;
  #pristine;
  #told = new Set();

  static async open(bundle) {
    const stage = new Stage();
    const [internals, scheduler] = [await import(bundle), new Scheduler()];
    const workerData = { bundle, words: scheduler.words };
    stage.#workers = Array.from(
      { length: MAX_THREADS },
      () => new Worker(new URL('./thread.js', import.meta.url), { workerData }),
    );
    await Promise.all(stage.#workers.map((worker) => once(worker, 'message')));
    scheduler.install(internals);
    stage.#context = { internals, scheduler, threadIds: stage.#workers.map((worker) => worker.threadId) };
    return stage;
  }

  use(scenario) {
    const { L, checkOptions, createMemory, SharedMemory } = this.#context.internals;
    const config = checkOptions({ maxBytes: 8 << 20, ...scenario.options });
    const wasms = Array.from({ length: scenario.memories }, (_, index) =>
      createMemory(config, { geometry: scenario.geometry, index }),
    );
    const memories = wasms.map((wasm) => new SharedMemory(wasm));
    const [memory] = memories;
    const written = [
      [0, memory.threadSlotOf(MAX_THREADS + 4)],
      [memory.load(L.PAGES), memory.load(L.BUFFERS) + 64 * L.BUFFER_BYTES],
    ];
    this.#pristine = memories.map((each) =>
      written.map(([from, to]) => ({ from, bytes: Buffer.from(each.bytes(from, to - from)) })),
    );
    Object.assign(this.#context, { scenario, wasms, memories, memory });
    this.#told.clear();
  }

  /**
   * With `victim: { name, stopAt }`, thread 0 does that one operation before the others start, and stops for good at
   * that step. Resolves to whether it did stop.
   */
  async play(seed, victim) {
    const { scenario, scheduler } = this.#context;
    const random = seededRandom(seed);
    this.#reset(seed + (victim?.stopAt ?? 0), random);
    const main = new Actor(this.#context, 'main');
    const history = () => [main, ...(this.results ?? [])].flatMap((each) => each.history);
    this.results = undefined;
    try {
      main.attach(scenario.overflows ? this.#context.wasms.slice(0, 1) : undefined);
      main.perform(drawScript(scenario, random, scenario.setup));
      if (scenario.overflows) main.reattach();
      this.results = await this.#runThreads(main, random, victim);
      const failure = this.results.find((result) => result.failure)?.failure;
      if (failure) throw new Error(`a thread failed: ${failure}`);
      this.#checkOutcome(main, history);
      this.#checkLeaks(main);
    } catch (error) {
      throw new Error(`${error.message}\n${describeHistory(history())}`, { cause: error });
    } finally {
      main.store?.close();
    }
    return scheduler.hasStopped(0);
  }

  #reset(seed, random) {
    const { internals, memories, scheduler } = this.#context;
    const { L } = internals;
    for (const [index, memory] of memories.entries()) {
      // A sound kernel reads nothing that an earlier schedule left in the heap, but a broken one must replay too.
      const [first, end] = [L.FIRST_PAGE, L.FRONTIER].map((word) => memory.load(word) * L.PAGE_BYTES);
      memory.bytes(first, end - first).fill(0);
      for (const { from, bytes } of this.#pristine[index]) memory.bytes(from, bytes.length).set(bytes);
      for (let at = 0; at < L.HASH_SECRET_BYTES; at += 4) memory.store(L.HASH_SECRET + at, random(2 ** 32));
    }
    scheduler.reset(seed, 1000);
  }

  /** Ranges of addresses: everything, each group of shared words, the thread slots, the pages' descriptors, the heap. */
  #drawFocus(random) {
    const {
      internals: { L },
      memory,
    } = this.#context;
    const heap = memory.load(L.FIRST_PAGE) * L.PAGE_BYTES;
    const ranges = [
      [0, Infinity],
      [L.ERA, L.FRONTIER],
      [L.FULL_BUFFERS, L.BUFFERS_CARVED],
      [L.DIRECTORY, L.THREAD_SLOTS],
      [L.THREAD_SLOTS, memory.load(L.PAGES)],
      [memory.load(L.PAGES), heap],
      [heap, Infinity],
      [heap, Infinity],
    ];
    return ranges[random(ranges.length)];
  }

  async #runThreads(main, random, victim) {
    const { scenario, scheduler, wasms, threadIds } = this.#context;
    const threads = 2 + random(MAX_THREADS - 1);
    const style = { switchOdds: 4 ** (1 + random(5)), stallOdds: 2 ** (1 + random(6)), focus: this.#drawFocus(random) };
    const held = main.held.splice(0);
    const replies = this.#workers.slice(0, threads).map((worker, thread) => {
      const dies = thread >= threads - Math.min(scenario.deaths, threads - 1);
      const part = { ...style, thread, stopAt: dies ? 1 + random(2 ** (4 + random(6))) : Infinity };
      let script = drawScript(scenario, random, scenario.length, thread);
      if (victim && thread === 0) {
        Object.assign(part, { stopAt: victim.stopAt, isAlone: true });
        script = [drawOperation(scenario, random, victim.name)];
      }
      const setting = this.#told.has(worker) ? undefined : { name: scenario.name, wasms, threadIds };
      this.#told.add(worker);
      worker.postMessage({ setting, part, script, held: held.filter((_, i) => i % threads === thread) });
      return once(worker, 'message');
    });
    scheduler.start(threads);
    let timer;
    const hang = new Promise((_, reject) => {
      timer = setTimeout(reject, HANG_MS, new Error('a thread hangs'));
    });
    const messages = await Promise.race([Promise.all(replies), hang]).finally(() => clearTimeout(timer));
    return messages.map(([result], thread) => ({ ...result, hasStopped: scheduler.hasStopped(thread) }));
  }

  #checkOutcome(main, history) {
    const { scenario } = this.#context;
    main.adopt();
    main.store.verify();
    for (const { held, history: calls, hasStopped } of this.results) {
      const wasLetGo = ({ handle }) => calls.some((call) => call.result === undefined && call.handle === handle);
      main.check(held.filter((reference) => !wasLetGo(reference)));
      if (!hasStopped) main.held.push(...held);
    }
    for (let key = 0; key < scenario.keys; key++)
      for (const name of [scenario.options.counts ? 'count' : 'has', 'find']) main[name]([key]);
    if (!isLinearizable(history(), scenario)) throw new Error('no order of these calls explains their results');
  }

  /** A dead thread keeps its references. Its call in flight may keep each key's entry, and one that lost a race. */
  #checkLeaks(main) {
    main.releaseMany();
    main.store.flush();
    // A checked store keeps what is released until it is full.
    for (let cycle = 0; cycle < 2; cycle++) main.sweep([], this.#context.scenario.options.checked ? 0 : 1);
    main.store.verify();
    const leaked = this.results
      .filter(({ hasStopped }) => hasStopped)
      .flatMap(({ held, history }) => {
        const inFlight = history.filter((call) => call.result === undefined && call.key !== undefined);
        return [
          ...new Map(held.map(({ handle, key }) => [handle, key])).values(),
          ...[...inFlight, ...inFlight].map(({ key }) => key),
        ];
      });
    const { bytesInMemory, heapBytes, threads } = main.store.stats();
    const isLeaky =
      bytesInMemory > sum(leaked.map((key) => main.bytesOf(key).length)) || heapBytes > leaked.length * MAX_SPAN_BYTES;
    if (isLeaky || threads !== 1)
      throw new Error(`left over: ${bytesInMemory} bytes of values, ${heapBytes} of heap, ${threads} threads`);
  }
}
