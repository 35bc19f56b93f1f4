// Where an input's bytes come from: a file, standard input, or the caller's own pieces.
import { closeSync, createReadStream, fstatSync, open, openSync, readSync, statSync } from 'node:fs';
import { promisify } from 'node:util';
import { DedupError } from '../../shared/errors.js';
import type { Pieces } from './read-buffer.js';

const PIECE_BYTES = 128 << 10;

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

export function fromStandardInput(): ByteSource {
  const name = 'standard input';
  const stats = fstatSync(0);
  if (stats.isDirectory()) throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name} is a directory`);
  if (stats.isFile()) return fromRegularFile(name, 0, stats.size, false);
  return fromPieces(process.stdin.readable ? process.stdin : [], name);
}

export async function fromPath(path: string): Promise<ByteSource> {
  const stats = statSync(path);
  if (stats.isDirectory()) throw new DedupError('ERR_DEDUP_BAD_INPUT', `${path} is a directory`);
  if (stats.isFile()) {
    const fd = openSync(path, 'r');
    return fromRegularFile(path, fd, fstatSync(fd).size, true);
  }
  const fd = await promisify(open)(path, 'r');
  if (!stats.isFIFO()) return fromPieces(createReadStream('', { fd }), path);
  // A file stream's read of an idle pipe cannot be cancelled, and would keep the process from exiting.
  const { Socket } = await import('node:net');
  return fromPieces(new Socket({ fd, readable: true, writable: false }), path);
}
