// Writes to a descriptor, and leaves it as blocking or non-blocking as it was: other processes may share it.
//
// A plain write is the fastest, but a reader that stalls then stops the event loop, and with it any signal handler.
// So once there are handlers, whatever can stall is written by Node's thread pool.
import { fstatSync, writeSync, writev } from 'node:fs';
import { hasCode, ifPossible } from '../files/system-errors.js';

const RETRY_MS = 2;
/** The longest that writes which never wait may keep the event loop from turning. */
const MAX_BUSY_MS = 50;

let mustStayResponsive = false;
/** Writes that can stall take turns, as plain ones do, so that a message never lands inside a record. */
let latestWrite: Promise<unknown> = Promise.resolve();

export function stayResponsive(): void {
  mustStayResponsive = true;
}

/** Resolves once every write so far has ended. */
export const writesEnded = (): Promise<unknown> => latestWrite;

/** Writes to a non-blocking pipe that is full for now. */
function writeWhenReady(fd: number, bytes: Uint8Array): Promise<number> {
  if (fd !== 1) return new Promise((done) => setTimeout(done, RETRY_MS, 0));
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => {});
  return new Promise((done, fail) =>
    process.stdout.write(bytes, (error) => (error ? fail(error) : done(bytes.length))),
  );
}

async function writeHere(fd: number, bytes: Uint8Array): Promise<void> {
  for (let rest = bytes, isCopy = false; rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(fd, rest));
    } catch (error) {
      if (!hasCode(error, 'EAGAIN')) throw error;
      if (!isCopy) rest = Buffer.from(rest);
      isCopy = true;
      rest = rest.subarray(await writeWhenReady(fd, rest));
    }
  }
}

async function writeInPool(fd: number, bytes: Uint8Array): Promise<void> {
  for (let rest = bytes; rest.length > 0; ) {
    const sizeBytes = await new Promise<number>((done, fail) =>
      writev(fd, [rest], (error, written) => {
        if (!error) done(written);
        else if (hasCode(error, 'EAGAIN')) done(writeWhenReady(fd, rest));
        else fail(error);
      }),
    );
    rest = rest.subarray(sizeBytes);
  }
}

export class Descriptor {
  readonly #fd: number;
  #canStall: boolean | undefined;
  /** Used again, because a fresh buffer costs more in page faults than the copy does. */
  #spare: Uint8Array | undefined;
  #turnedMs = Date.now();

  constructor(fd: number) {
    this.#fd = fd;
  }

  /** Uses or copies the bytes before it returns, and resolves once the system has them all. */
  write(bytes: Uint8Array): Promise<void> {
    if (!mustStayResponsive) return writeHere(this.#fd, bytes);
    this.#canStall ??= !ifPossible(() => fstatSync(this.#fd).isFile());
    return this.#canStall ? this.#writeInTurn(bytes) : this.#writeAndYield(bytes);
  }

  async #writeAndYield(bytes: Uint8Array): Promise<void> {
    await writeHere(this.#fd, bytes);
    if (Math.abs(Date.now() - this.#turnedMs) < MAX_BUSY_MS) return;
    await new Promise(setImmediate);
    this.#turnedMs = Date.now();
  }

  async #writeInTurn(bytes: Uint8Array): Promise<void> {
    const spare = this.#spare;
    const copy = spare && spare.length >= bytes.length ? spare : Buffer.allocUnsafeSlow(Math.ceil(bytes.length * 1.25));
    this.#spare = undefined;
    copy.set(bytes);
    const sizeBytes = bytes.length;
    const written = latestWrite.then(() => writeInPool(this.#fd, copy.subarray(0, sizeBytes)));
    latestWrite = written.catch(() => {});
    await written;
    this.#spare = copy;
  }
}
