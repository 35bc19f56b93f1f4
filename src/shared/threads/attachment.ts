// A thread's attachment to a store. There is one per store and thread, however many `DedupStore` objects use it.
import { isMainThread, type Worker } from 'node:worker_threads';
import { DedupError } from '../errors.js';
import { HotStrings } from '../keys/hot-strings.js';
import * as L from '../layout.js';
import { adviserIsLoaded } from '../memory/os-memory.js';
import { SharedMemory } from '../memory/shared-memory.js';
import { Thread } from '../memory/thread.js';
import { assist } from '../reclaim/pacer.js';
import { discardHeap, requestHugePages, SMALL_HEAP_BYTES } from '../reclaim/scavenger.js';
import { SweeperHost } from '../reclaim/sweeper-host.js';
import type { HashFunction } from '../types.js';
import { adoptThread, DeathWatch, vacate } from './adoption.js';
import { claimThreadSlot } from './thread-slots.js';

/** A thread looks at the pacer each time it has allocated this much. */
const ASSIST_INTERVAL_BYTES = 1 << 16;
/** With garbage in this many spans, the sweeper starts without delay. */
const URGENT_SPANS = 256;

const attachments = new Map<bigint, Attachment>();

function adoptEverywhere(threadId: number): void {
  for (const attachment of attachments.values()) {
    adoptThread(attachment, threadId);
    attachment.attend();
  }
}

const deaths = new DeathWatch(adoptEverywhere, () => Array.from(attachments.values(), ({ memory }) => memory.shield));

/** A worker that ends in good order frees its thread slots, even if nobody watches it. */
function detachAll(): void {
  for (const attachment of attachments.values()) attachment.detach();
}

export function closedError(): DedupError {
  return new DedupError('ERR_DEDUP_CLOSED', 'the store is closed');
}

export class Attachment extends Thread {
  hash: HashFunction | undefined;
  isOpen = true;
  /** Whether anything else may reach the memory: another thread, or a view that a user holds. */
  isExposed = false;
  /** Runs just before the thread slot is given up. */
  onDetach: (() => void) | undefined;
  /** A store of digests is to keep no key. */
  readonly hotStrings: HotStrings | undefined = this.memory.settings.digest ? undefined : new HotStrings();
  readonly #storeId: bigint;
  readonly #sweeper = new SweeperHost(this);
  #users = 0;

  private constructor(memory: SharedMemory, storeId: bigint) {
    super(memory, claimThreadSlot(memory));
    this.#storeId = storeId;
  }

  /** Each call needs a `leave`. */
  static join(wasm: WebAssembly.Memory): Attachment {
    const storeId = new DataView(wasm.buffer).getBigUint64(L.STORE_ID, true);
    const attachment = attachments.get(storeId) ?? new Attachment(new SharedMemory(wasm), storeId);
    if (attachments.size === 0) {
      deaths.start();
      if (!isMainThread) process.on('exit', detachAll);
    }
    attachments.set(storeId, attachment);
    attachment.#users++;
    return attachment;
  }

  leave(): void {
    if (--this.#users === 0) this.detach();
  }

  detach(): void {
    if (!this.isOpen) return;
    this.onDetach?.();
    this.#sweeper.close();
    this.isOpen = false;
    vacate(this, this.id);
    if (!this.isExposed) this.#discard();
    attachments.delete(this.#storeId);
    if (attachments.size > 0) return;
    deaths.stop();
    process.off('exit', detachAll);
  }

  /** A sweeper that is still in its thread slot returns the heap itself, when it finds that it was the last. */
  #discard(): void {
    this.memory.store(L.ABANDONED, 1);
    if (this.memory.load(this.memory.threadSlotOf(L.SWEEPER_ID) + L.THREAD_OWNER) === 0) discardHeap(this);
  }

  watch(worker: Worker): void {
    deaths.watch(worker);
  }

  /** Due after each call into the kernel. */
  attendIfAsked(): void {
    if (this.field(L.THREAD_ATTENTION) !== 0) this.attend();
  }

  /** The upkeep that a thread does between its operations. */
  attend(): void {
    this.kernel.sweepWaiting();
    if (this.field(L.THREAD_ALLOCATED_BYTES) >= ASSIST_INTERVAL_BYTES) {
      assist(this, this.swapField(L.THREAD_ALLOCATED_BYTES, 0));
      this.#seeToHugePages();
    }
    this.swapField(L.THREAD_ATTENTION, 0);
    if (this.memory.load(L.SWEEP_WANTED) === 0) return;
    const isEvicting = this.evicts && this.memory.load(L.CYCLE_STEPS) !== 0;
    this.wakeSweeper(isEvicting || this.field(L.THREAD_DIRTIED_SPANS) >= URGENT_SPANS);
  }

  wakeSweeper(urgent: boolean): void {
    this.#sweeper.request(urgent);
  }

  /** Loading the adviser would hold up the event loop for 10 ms, so the main thread leaves that to the sweeper. */
  #seeToHugePages(): void {
    if (this.memory.load(L.HUGE_PAGES) !== 0 || this.extentBytes() < SMALL_HEAP_BYTES) return;
    if (adviserIsLoaded() || !isMainThread) {
      requestHugePages(this);
    } else if (this.extentBytes() >= 2 * SMALL_HEAP_BYTES) {
      this.kernel.wantSweep();
      this.wakeSweeper(true);
    }
  }
}
