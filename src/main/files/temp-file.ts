// A scratch file that is only appended to. It has no name once it is open, so not even SIGKILL leaves it behind.
import { randomUUID } from 'node:crypto';
import { openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DedupError } from '../../shared/errors.js';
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
    const path = join(directory, `dedupstore-${randomUUID()}.tmp`);
    this.#action = `use a temporary file in ${directory}`;
    this.#fd = this.#attempt(() => openSync(path, 'wx+', 0o600));
    unlinkSync(path);
  }

  append(...parts: ArrayBufferView[]): Extent {
    const offset = this.sizeBytes;
    for (const part of parts) {
      const bytes = new Uint8Array(part.buffer, part.byteOffset, part.byteLength);
      for (let done = 0; done < bytes.length; ) {
        done += this.#attempt(() => writeSync(this.#fd, bytes, done, bytes.length - done, this.sizeBytes + done));
      }
      this.sizeBytes += bytes.length;
    }
    return { offset, sizeBytes: this.sizeBytes - offset };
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
