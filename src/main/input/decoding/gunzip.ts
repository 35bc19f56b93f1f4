// Inflates gzip of any number of members, with white space between and after them.
//
// zlib does not say where a member ends, and white space may as well be compressed data. So a run of it that could be
// a gap is fed apart from the rest: it was one exactly if zlib then complains of a member's header.
import type { Gunzip } from 'node:zlib';
import { DedupError } from '../../../shared/errors.js';
import type { ReadBuffer } from '../read-buffer.js';
import type { ReadAhead } from './read-ahead.js';
import { isSpace } from './signatures.js';

const PIECE_BYTES = 1 << 20;
/** After each piece, and after this much output, zlib waits for this thread. */
const OUTPUT_BYTES = 4 << 20;
const MAGIC = Buffer.of(0x1f, 0x8b, 0x08);
/** zlib judges a header by its first two bytes, so a last gap of one needs more after it. */
const PROBE = Buffer.from('  ');

/** `data` is for zlib as it is. A `gap` is followed by a member's magic, and a `last` one by nothing. */
interface Segment {
  readonly kind: 'data' | 'gap' | 'last';
  readonly bytes: Buffer;
}

const isFiller = (byte: number): boolean => byte === 0 || isSpace(byte);

function badGzip(name: string, problem: string, cause?: unknown): DedupError {
  return new DedupError('ERR_DEDUP_BAD_INPUT', `${name}: the gzip data is ${problem}`, { cause });
}

/** The first white space from which only filler leads up to `end`, or `end`. */
function gapStart(bytes: Buffer, end: number): number {
  let start = end;
  for (let at = end - 1; at >= 0 && isFiller(bytes[at]); at--) if (bytes[at] !== 0) start = at;
  return start;
}

/** How many bytes can be judged without those that follow. */
function settledBytes(bytes: Buffer): number {
  const magicBytes = [2, 1].find((count) => MAGIC.subarray(0, count).equals(bytes.subarray(-count))) ?? 0;
  const start = gapStart(bytes, bytes.length - magicBytes);
  return start < bytes.length - magicBytes ? start : bytes.length;
}

async function* segmentsOf(from: ReadBuffer): AsyncGenerator<Segment> {
  let held: Buffer = Buffer.alloc(0);
  for await (const piece of from.drain(PIECE_BYTES)) {
    const bytes = held.length > 0 ? Buffer.concat([held, piece]) : piece;
    let done = 0;
    for (let at = bytes.indexOf(MAGIC); at >= 0; at = bytes.indexOf(MAGIC, at + 1)) {
      const start = gapStart(bytes, at);
      if (start === at) continue;
      yield { kind: 'data', bytes: bytes.subarray(done, start) };
      yield { kind: 'gap', bytes: bytes.subarray(start, at) };
      done = at + MAGIC.length;
    }
    held = bytes.subarray(settledBytes(bytes));
    yield { kind: 'data', bytes: bytes.subarray(done, bytes.length - held.length) };
  }
  if (held.length > 0) yield { kind: held.every(isFiller) ? 'last' : 'data', bytes: held };
}

/** Gets each segment ready while the one before it is inflated. */
function oneAhead(segments: AsyncIterator<Segment>): AsyncIterator<Segment> {
  let coming: Promise<IteratorResult<Segment>> | undefined;
  return {
    next: async () => {
      const next = await (coming ?? segments.next());
      coming = segments.next();
      coming.catch(() => {});
      return next;
    },
  };
}

/** Inflates as far as the first true gap. */
class Inflater {
  readonly #stream: Gunzip;
  readonly #name: string;
  #isPadding = false;
  #isProbing = false;
  #onEmpty = (): void => {};
  /** What is being fed. */
  #kind: Segment['kind'] = 'data';

  constructor(stream: Gunzip, name: string) {
    this.#stream = stream.on('error', () => {});
    this.#name = name;
  }

  /** `start` comes before the segments. Returns whether another member follows. */
  async *inflate(start: Buffer, segments: AsyncIterator<Segment>): AsyncGenerator<Uint8Array, boolean> {
    const fed = this.#feed(start, segments);
    fed.catch((error) => this.#stream.destroy(error));
    try {
      for await (const piece of this.#stream) {
        if (this.#isProbing) throw badGzip(this.#name, 'truncated');
        yield piece;
        if (this.#stream.readableLength === 0) this.#onEmpty();
      }
      await fed;
      return false;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (!code?.startsWith('Z_')) throw error;
      if (this.#kind !== 'data' && message === 'incorrect header check') return this.#kind === 'gap';
      const isCut = code === 'Z_BUF_ERROR' || this.#isProbing;
      throw badGzip(this.#name, isCut ? 'truncated' : `damaged (${message})`, error);
    }
  }

  async #feed(start: Buffer, segments: AsyncIterator<Segment>): Promise<void> {
    await this.#write(start);
    // Not `for await`, which would close the segments that the next inflater needs.
    for (let next = await segments.next(); !next.done; next = await segments.next()) {
      await (next.value.kind === 'data' ? this.#write(next.value.bytes) : this.#writeGap(next.value));
    }
    this.#stream.end();
  }

  async #writeGap({ kind, bytes }: Segment): Promise<void> {
    // A complaint about the first byte is one about the byte before it.
    await this.#write(bytes.subarray(0, 1));
    await this.#awaitReader();
    this.#kind = kind;
    await this.#write(bytes.subarray(1));
    await this.#awaitReader();
    this.#isProbing = kind === 'last';
    await this.#write(kind === 'last' ? PROBE : MAGIC);
    this.#kind = 'data';
  }

  /** An error discards the output that nobody has read. */
  async #awaitReader(): Promise<void> {
    if (this.#stream.readableLength === 0) return;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
    });
  }

  /** zlib takes a zero after a member as the end of its input, and would silently ignore whatever follows. */
  async #write(bytes: Buffer): Promise<void> {
    const stream = this.#stream;
    const before = stream.bytesWritten;
    if (!this.#isPadding && bytes.length > 0) await new Promise((resolve) => stream.write(bytes, resolve));
    if (stream.errored) throw stream.errored;
    const unused = bytes.subarray(stream.bytesWritten - before);
    if (!unused.every(isFiller)) throw badGzip(this.#name, 'followed by zeros and then more data');
    this.#isPadding ||= unused.length > 0;
  }
}

async function* inflateMembers(from: ReadBuffer, name: string): AsyncGenerator<Uint8Array> {
  const { createGunzip } = await import('node:zlib');
  const options = { chunkSize: OUTPUT_BYTES, readableHighWaterMark: 2 * OUTPUT_BYTES };
  const segments = oneAhead(segmentsOf(from));
  let start: Buffer = Buffer.alloc(0);
  while (yield* new Inflater(createGunzip(options), name).inflate(start, segments)) start = MAGIC;
}

export async function gunzip(from: ReadBuffer, name: string, ahead: ReadAhead): Promise<void> {
  for await (const piece of inflateMembers(from, name)) {
    ahead.push(piece);
    if (!(await ahead.awaitRoom())) return;
  }
}
