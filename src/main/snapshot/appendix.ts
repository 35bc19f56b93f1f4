// Adds blocks to a snapshot in place, so that the file holds at every moment its old keys or all of the new.
//
// Under the flag `appending`, a reader stops where the header says. So the blocks are written past that end and flushed,
// and then the header is written: 80 bytes in one sector, which a disk takes whole or not at all.
import { accessSync, closeSync, constants, ftruncateSync, openSync, statSync, writeSync } from 'node:fs';
import { SET_ID_BITS, sync } from '../files/replacement.js';
import { ifPossible } from '../files/system-errors.js';
import type { Checksum } from './checksum.js';
import { encodeHeader, type Header } from './header.js';
import { SnapshotWriter } from './writer.js';

/** Runs a change to the file, or throws if the file is no longer this run's to change. */
export type Guard = (change: () => void) => void;

/** Other hard links must keep the old content, and a write would clear the set-id bits. */
export function canChangeInPlace(path: string): boolean {
  const check = (): boolean => {
    accessSync(path, constants.W_OK);
    const { nlink, mode } = statSync(path);
    return nlink === 1 && (mode & SET_ID_BITS) === 0;
  };
  return ifPossible(check) ?? false;
}

/** Call `begin`, write with `writer`, then `seal` and `publish`. `discard` may come at any time, also from a signal handler. */
export class Appendix {
  readonly writer: SnapshotWriter;
  readonly #path: string;
  readonly #fd: number;
  readonly #old: Header;
  readonly #checksum: Checksum;
  readonly #guard: Guard;
  #isOpen = true;

  constructor(path: string, old: Header, checksum: Checksum, guard: Guard) {
    this.#path = path;
    this.#old = old;
    this.#checksum = checksum;
    this.#guard = guard;
    this.#fd = openSync(path, 'r+');
    this.writer = new SnapshotWriter(async (bytes, at) => this.#write(bytes, at), checksum, {
      ...old,
      isAppending: true,
    });
  }

  async begin(): Promise<void> {
    if (this.#old.isAppending) return this.#cutOff();
    await this.writer.writeHeader();
    await this.seal();
  }

  /** Does all that can fail for lack of space. */
  seal(): Promise<void> {
    return sync(this.#fd, this.#path);
  }

  async publish(): Promise<void> {
    const written = this.writer.writeHeader();
    this.#isOpen = false;
    await written.then(() => this.seal()).finally(() => closeSync(this.#fd));
  }

  /** Leaves the file's bytes as they were. It does nothing once `publish` has begun. */
  discard(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    try {
      this.#cutOff();
      if (!this.#old.isAppending) this.#write(encodeHeader(this.#old, this.#checksum), 0);
    } finally {
      closeSync(this.#fd);
    }
  }

  /** Removes what an append that did not end has left. */
  #cutOff(): void {
    this.#guard(() => ftruncateSync(this.#fd, this.#old.endByte));
  }

  /** Synchronous, so that nothing comes between the guard and the write, and no write comes after `discard`. */
  #write(bytes: Buffer, position: number): void {
    this.#guard(() => {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.#fd, bytes, done, bytes.length - done, position + done);
      }
    });
  }
}
