// A scratch file. It has no name once it is open, so not even SIGKILL leaves it behind.
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DedupError } from '../../shared/errors.js';
import { fillRandom } from '../../shared/random.js';
import { cannot } from './system-errors.js';

export interface Extent {
  readonly offset: number;
  readonly sizeBytes: number;
}

export class TempFile {
  readonly #action: string;
  readonly #fd: number;
  sizeBytes = 0;

  constructor(directory = tmpdir()) {
    const path = join(directory, `dedupstore-${Buffer.from(fillRandom(new Uint8Array(16))).toString('hex')}.tmp`);
    this.#action = `use a temporary file in ${directory}`;
    this.#fd = this.#attempt(() => openSync(path, 'wx+', 0o600));
    unlinkSync(path);
  }

  append(...parts: ArrayBufferView[]): Extent {
    const extent = this.write(this.sizeBytes, ...parts);
    this.sizeBytes += extent.sizeBytes;
    return extent;
  }

  write(offset: number, ...parts: ArrayBufferView[]): Extent {
    let at = offset;
    for (const part of parts) {
      const bytes = new Uint8Array(part.buffer, part.byteOffset, part.byteLength);
      for (let done = 0; done < bytes.length; ) {
        done += this.#attempt(() => writeSync(this.#fd, bytes, done, bytes.length - done, at + done));
      }
      at += bytes.length;
    }
    return { offset, sizeBytes: at - offset };
  }

  close(): void {
    closeSync(this.#fd);
  }

  /** Reads into the buffer of `previous`, an earlier result, if that is large enough. */
  read({ offset, sizeBytes }: Extent, previous?: Uint8Array): Uint8Array {
    const isRoomy = previous !== undefined && previous.buffer.byteLength >= sizeBytes;
    const bytes = new Uint8Array(
      isRoomy ? previous.buffer : new ArrayBuffer(Math.ceil(sizeBytes * 1.25)),
      0,
      sizeBytes,
    );
    for (let done = 0; done < sizeBytes; ) {
      const gotBytes = this.#attempt(() => readSync(this.#fd, bytes, done, sizeBytes - done, offset + done));
      if (gotBytes === 0) throw new DedupError('ERR_DEDUP_TEMP_FILE', `cannot ${this.#action}: it was cut short`);
      done += gotBytes;
    }
    return bytes;
  }

  #attempt<T>(call: () => T): T {
    try {
      return call();
    } catch (cause) {
      throw new DedupError('ERR_DEDUP_TEMP_FILE', (cannot(this.#action, cause) as Error).message, { cause });
    }
  }
}
