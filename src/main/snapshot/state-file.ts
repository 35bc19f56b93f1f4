// The command's `--state`: a snapshot that one run at a time reads, and then appends to or replaces.
//
// The lock keeps other runs out. A writer that ignores it, such as a copy or `DedupStore#save`, is noticed before each
// read and each change, and its file is left alone.
import { statSync } from 'node:fs';
import { DedupError } from '../../shared/errors.js';
import type { StoredKeys } from '../../shared/keys/slices.js';
import { Lock } from '../files/lock.js';
import { checkReplaceable } from '../files/replaceable.js';
import { Replacement } from '../files/replacement.js';
import { versionOf } from '../files/version.js';
import { Appendix, canChangeInPlace } from './appendix.js';
import { loadChecksum } from './checksum.js';
import type { Contents, Header, Keying } from './header.js';
import { explain } from './load.js';
import { resolveTarget } from './paths.js';
import { SnapshotReader } from './reader.js';
import { startSnapshot } from './save.js';
import type { SnapshotWriter } from './writer.js';

/** A smaller file is loaded and written anew in a few milliseconds. */
const MIN_APPENDED_FILE_BYTES = 1 << 20;
/** To read a block costs about as much as to read this many bytes of keys. */
const BLOCK_COST_BYTES = 8 << 10;

/** Call `open`; then `rewrite` or `append`, `seal` and `publish`, as often as wanted; and `close` whatever happens. */
export class StateFile {
  readonly path: string;
  readonly #target: string;
  readonly #lock: Lock;
  #version: string | undefined;
  #draft: Replacement | Appendix | undefined;
  #writer: SnapshotWriter | undefined;
  #blocks = 0;
  /** Absent while there is no file. */
  header: Header | undefined;
  keying: Keying | undefined;
  sizeBytes = 0;
  /** How many keys had not expired when all were last read. */
  liveKeys = 0;

  constructor(path: string) {
    this.path = path;
    this.#target = resolveTarget(path);
    checkReplaceable(this.#target, path);
    this.#lock = new Lock(this.#target);
  }

  async open(): Promise<void> {
    await this.#lock.acquire();
    this.#version = versionOf(this.#target);
    if (!this.#version) return;
    const reader = await this.#openReader();
    await reader.close();
    this.header = reader.header;
    this.keying = reader.keying;
    this.sizeBytes = reader.header.endByte ?? statSync(this.#target).size;
  }

  async *keys(): AsyncGenerator<StoredKeys> {
    const reader = await this.#openReader();
    try {
      this.check();
      let liveKeys = 0;
      for await (const keys of reader.keys()) {
        liveKeys += keys.starts.length;
        yield keys;
      }
      this.liveKeys = liveKeys;
      this.#blocks = reader.blocks;
    } catch (error) {
      throw explain(error, this.path);
    } finally {
      await reader.close();
    }
  }

  /** Counts would have to change in old blocks, and ages are relative to one save. */
  canAppend({ ttlMs, hasCounts, hasAges }: Omit<Contents, 'digest'>): boolean {
    const { header } = this;
    if (header?.endByte === undefined || header.endByte < MIN_APPENDED_FILE_BYTES) return false;
    if (header.ttlMs !== ttlMs || header.hasCounts || header.hasAges || hasCounts || hasAges) return false;
    return canChangeInPlace(this.#target);
  }

  /** Whether most of the cost of reading it is for keys that have expired, or for small blocks. */
  isWorn(liveKeys = this.liveKeys): boolean {
    return 2 * liveKeys < (this.header?.keyCount ?? 0) || this.#blocks * BLOCK_COST_BYTES > this.sizeBytes;
  }

  /** Writes keys to a new file. Calls before one `seal` add to the same file. */
  async rewrite(keys: Iterable<StoredKeys>, contents: Contents): Promise<void> {
    if (!this.#writer) {
      this.check();
      const draft = new Replacement(this.#target, this.#lock.scratch);
      this.#draft = draft;
      this.#writer = await startSnapshot(draft.fd, contents, this.keying);
    }
    await this.#writer.write(keys);
  }

  async append(keys: Iterable<StoredKeys>): Promise<void> {
    const checksum = await loadChecksum();
    this.check();
    const draft = new Appendix(this.#target, this.header as Header, checksum, (change) => this.#changeInPlace(change));
    this.#draft = draft;
    this.#writer = draft.writer;
    await draft.begin();
    await draft.writer.write(keys);
  }

  /** Does all that can fail for lack of space. */
  async seal(): Promise<void> {
    const writer = this.#writer;
    if (writer && this.#draft instanceof Replacement) {
      // Set for good, so that a copy which is made during an append is sound.
      writer.header.isAppending = writer.header.endByte >= MIN_APPENDED_FILE_BYTES;
      await writer.writeHeader();
    }
    await this.#draft?.seal(true);
  }

  /** Throws if the file is no longer this run's to change. */
  check(): void {
    const version = versionOf(this.#target);
    const mayBeGone = !(this.#draft instanceof Appendix);
    if (version !== this.#version && !(version === undefined && mayBeGone)) this.#fail('changed by another program');
    if (!this.#lock.isHeld) this.#fail('unlocked by another program');
  }

  /** It does nothing if nothing was written. */
  async publish(): Promise<void> {
    this.check();
    const [draft, writer] = [this.#draft, this.#writer];
    if (!draft || !writer) return;
    await draft.publish();
    if (draft instanceof Replacement) this.#version = versionOf(this.#target);
    this.#blocks = writer.blocks + (draft instanceof Appendix ? this.#blocks : 0);
    this.header = writer.header;
    this.sizeBytes = writer.header.endByte;
    this.#draft = undefined;
    this.#writer = undefined;
  }

  /** Drops what was not published. It may come at any time, also from a signal handler. */
  close(): void {
    try {
      this.#draft?.discard();
    } finally {
      this.#lock.release();
    }
  }

  #openReader(): Promise<SnapshotReader> {
    return SnapshotReader.open(this.path).catch((error) => Promise.reject(explain(error, this.path)));
  }

  #changeInPlace(change: () => void): void {
    this.check();
    try {
      change();
    } finally {
      // Another file under the name must go on being noticed.
      const version = versionOf(this.#target);
      if (version?.split(':')[0] === this.#version?.split(':')[0]) this.#version = version;
    }
  }

  #fail(cause: string): never {
    const message = `${this.path} was ${cause} during this run, whose keys were therefore not saved`;
    throw new DedupError('ERR_DEDUP_STATE_CHANGED', message);
  }
}
