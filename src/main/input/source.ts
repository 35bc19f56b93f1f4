// Where an input's bytes come from: a file, standard input, or the caller's own pieces.
import { closeSync, createReadStream, fstatSync, open, openSync, readSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { promisify } from 'node:util';
import { DedupError } from '../../shared/errors.js';
import type { Pieces } from './read-buffer.js';

const PIECE_BYTES = 128 << 10;
const RING_BYTES = 8 * PIECE_BYTES;
/** A pipe gives 64 KiB at a time, and passing each such read on costs more than the read. */
const GATHER_BYTES = RING_BYTES / 2;
const GATHER_MS = 1;

let standardInputSocket: Socket | undefined;

export interface ByteSource {
  /** For messages. */
  readonly name: string;
  readonly pieces: Pieces;
  /** Set if threads can read their own ranges of it. */
  readonly fd?: number;
  readonly sizeBytes?: number;
  /** How far `pieces` has come, if the size is known. */
  readBytes?: number;
  close(): void;
}

/** Reading a regular file never waits long, so it is done in place. */
function fromRegularFile(name: string, fd: number, sizeBytes: number, isOwn: boolean): ByteSource {
  function* pieces(): Generator<Buffer> {
    const buffer = Buffer.allocUnsafeSlow(PIECE_BYTES);
    for (let gotBytes = readSync(fd, buffer); gotBytes > 0; gotBytes = readSync(fd, buffer)) {
      source.readBytes += gotBytes;
      yield buffer.subarray(0, gotBytes);
    }
  }
  // Standard input may have been read in part by another program, so its offsets are unknown.
  const close = (): void => (isOwn ? closeSync(fd) : undefined);
  const source = { name, pieces: pieces(), fd: isOwn ? fd : undefined, sizeBytes, readBytes: 0, close };
  return source;
}

export function fromPieces(pieces: Pieces, name = 'input'): ByteSource {
  return { name, pieces, close: () => (pieces as { destroy?(): void }).destroy?.() };
}

/**
 * Reads into one ring, since a stream's fresh buffer for every 64 KiB costs more than the read.
 * Not as a file either: that read of an idle pipe cannot be cancelled, and would keep the process from exiting.
 */
async function fromPipe(name: string, fd: number): Promise<ByteSource> {
  const ring = Buffer.allocUnsafeSlow(RING_BYTES);
  let [filledBytes, freedBytes] = [0, 0];
  let wake = (): void => {};
  const wakeBy = (resolve: () => void): void => {
    wake = resolve;
  };
  const hasRoom = (): boolean => filledBytes - freedBytes <= RING_BYTES - PIECE_BYTES;
  const span = (from: number, sizeBytes: number): Buffer =>
    ring.subarray(from % RING_BYTES, (from % RING_BYTES) + sizeBytes);
  let timer: NodeJS.Timeout | undefined;
  const passOn = (): void => {
    clearTimeout(timer);
    timer = undefined;
    wake();
  };
  const callback = (gotBytes: number): boolean => {
    filledBytes += gotBytes;
    if (filledBytes - freedBytes >= GATHER_BYTES) passOn();
    else timer ??= setTimeout(passOn, GATHER_MS);
    return hasRoom();
  };
  const onread = { buffer: () => span(filledBytes, PIECE_BYTES), callback };
  const options = { fd, readable: true, writable: false, onread };
  const socket: Socket = new (await import('node:net')).Socket(options);
  if (fd === 0) standardInputSocket = socket;
  for (const event of ['end', 'error', 'close']) socket.on(event, passOn);
  async function* pieces(): AsyncGenerator<Buffer> {
    while (filledBytes > freedBytes || !socket.readableEnded) {
      const piece = span(freedBytes, filledBytes - freedBytes);
      if (piece.length > 0) yield piece;
      else if (socket.destroyed) throw socket.errored ?? new Error(`${name} was closed`);
      else await new Promise<void>(wakeBy);
      const wasFull = !hasRoom();
      freedBytes += piece.length;
      if (wasFull && hasRoom()) socket.resume();
    }
  }
  return { name, pieces: pieces(), close: () => socket.destroy() };
}

export async function fromStandardInput(): Promise<ByteSource> {
  const name = 'standard input';
  const stats = fstatSync(0);
  if (stats.isDirectory()) throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name} is a directory`);
  if (stats.isFile()) return fromRegularFile(name, 0, stats.size, false);
  const asStream = (): ByteSource => fromPieces(process.stdin.readable ? process.stdin : [], name);
  // A socket may be one for datagrams.
  return stats.isFIFO() || stats.isSocket() ? fromPipe(name, 0).catch(asStream) : asStream();
}

/** Node refuses to open `process.stdin` while another stream has its descriptor. */
export function standardInputStream(): NodeJS.ReadableStream {
  return standardInputSocket?.destroyed === false ? standardInputSocket : process.stdin;
}

/** For a path that is known to be a regular file. */
export function fromFile(path: string): ByteSource {
  const fd = openSync(path, 'r');
  return fromRegularFile(path, fd, fstatSync(fd).size, true);
}

export async function fromPath(path: string): Promise<ByteSource> {
  const stats = statSync(path);
  if (stats.isDirectory()) throw new DedupError('ERR_DEDUP_BAD_INPUT', `${path} is a directory`);
  if (stats.isFile()) return fromFile(path);
  const fd = await promisify(open)(path, 'r');
  return stats.isFIFO() ? fromPipe(path, fd) : fromPieces(createReadStream('', { fd }), path);
}
