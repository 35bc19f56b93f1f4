// The objects that `ref()` returns: one per value and thread, each holding one reference until it is collected.

import * as Op from '../operations.js';
import { type Attachment, closedError } from '../threads/attachment.js';
import type { Handle, Interned, Key } from '../types.js';
import { applyToHandle } from './handle-calls.js';
import { applyToKey } from './key-calls.js';
import type { Memories } from './memories.js';
import { copyOf, textOf } from './values.js';

/** The store is here only to stay reachable: were it collected, it would be closed. */
interface Owner {
  readonly attachment: Attachment;
  readonly store: object;
}

class Ref implements Interned {
  readonly handle: Handle;
  readonly #owner: Owner;
  #text: string | undefined;

  constructor(owner: Owner, handle: Handle) {
    this.handle = handle;
    this.#owner = owner;
  }

  get text(): string {
    this.#text ??= textOf(this.#open(), this.handle);
    return this.#text;
  }

  bytes(): Uint8Array {
    return copyOf(this.#open(), this.handle);
  }

  #open(): Attachment {
    const { attachment } = this.#owner;
    if (!attachment.isOpen) throw closedError();
    return attachment;
  }
}

export class Refs {
  readonly #memories: Memories;
  /** Each handle here stands for one reference, whether or not its object is still alive. */
  readonly #byHandle = new Map<Handle, WeakRef<Ref>>();
  readonly #registry = new FinalizationRegistry<Handle>((handle) => {
    // A new object may have taken over the reference.
    if (this.#byHandle.get(handle)?.deref() === undefined) this.#release(handle);
  });

  constructor(memories: Memories) {
    this.#memories = memories;
  }

  get(store: object, key: Key): Interned {
    const attachment = this.#memories.homeOf(key);
    const handle = (attachment.handleBase + applyToKey(attachment, Op.INTERN, key)) as Handle;
    const known = this.#byHandle.get(handle);
    if (known) applyToHandle(attachment, Op.RELEASE, handle);
    let ref = known?.deref();
    if (!ref) {
      ref = new Ref({ attachment, store }, handle);
      this.#byHandle.set(handle, new WeakRef(ref));
      this.#registry.register(ref, handle);
    }
    return ref;
  }

  /** Ignores the kernel's answer: if a user has released the handle, nobody is here to be told. */
  #release(handle: Handle): void {
    if (!this.#byHandle.delete(handle)) return;
    const attachment = this.#memories.holderOf(handle);
    attachment.tick();
    attachment.kernel.applyToHandle(Op.RELEASE, handle - attachment.handleBase);
    attachment.attendIfAsked();
  }

  releaseAll(): void {
    for (const handle of this.#byHandle.keys()) this.#release(handle);
  }
}
