// A snapshot's blocks of keys (docs/formats.md). Nothing here depends on the heap's layout or on the table's hash.
import { isAscii } from 'node:buffer';
import type { KeyColumns, StoredKeys } from '../../shared/keys/slices.js';
import { DIGEST_BYTES, MAX_KEY_BYTES } from '../../shared/layout.js';
import { CHECKSUM_BYTES, FormatError } from './checksum.js';
import type { Contents, Header } from './header.js';

const MAX_VARINT_BYTES = 4;
const MAX_COUNT = 2 ** 53;

const BLOCK = { blockBytes: 0, keyCount: 4, savedAtMs: 8 };
export const BLOCK_HEAD_BYTES = 16;

/** A block ends with the key that takes it past this size, so that it stays in the processor's cache. */
const TARGET_BLOCK_BYTES = 512 * 1024;
const MAX_BLOCK_BYTES = MAX_KEY_BYTES + 1024 * 1024;

/** Some of a slice's keys. */
interface Piece {
  readonly keys: StoredKeys;
  readonly from: number;
  readonly to: number;
}

/** In the order in which a block holds them. WebAssembly's hosts are little-endian, so they are copied as they are. */
function columnsOf({ ttlMs, hasCounts, hasAges }: Contents): { name: keyof KeyColumns; sizeBytes: number }[] {
  const columns = [
    { name: 'remainingMs', sizeBytes: ttlMs ? 8 : 0 },
    { name: 'counts', sizeBytes: hasCounts ? 8 : 0 },
    { name: 'ages', sizeBytes: hasAges ? 4 : 0 },
  ] as const;
  return columns.filter(({ sizeBytes }) => sizeBytes > 0);
}

const columnBytesOf = (contents: Contents): number =>
  columnsOf(contents).reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);

/** Gathers slices of keys, each packed with no gaps, into blocks that are yet to be sealed. */
export function* encodeBlocks(slices: Iterable<StoredKeys>, contents: Contents): Generator<Buffer> {
  const maxOverheadBytes = columnBytesOf(contents) + MAX_VARINT_BYTES;
  const pieces: Piece[] = [];
  let maxBytes = 0;
  let savedAtMs = 0;
  for (const keys of slices) {
    const { starts, ends } = keys;
    for (let from = 0, to = 0; from < starts.length; from = to) {
      if (pieces.length === 0) [maxBytes, savedAtMs] = [BLOCK_HEAD_BYTES + CHECKSUM_BYTES, Date.now()];
      for (; to < starts.length && maxBytes < TARGET_BLOCK_BYTES; to++) {
        maxBytes += maxOverheadBytes + ends[to] - starts[to];
      }
      pieces.push({ keys, from, to });
      if (maxBytes >= TARGET_BLOCK_BYTES) yield encodeBlock(pieces.splice(0), contents, maxBytes, savedAtMs);
    }
  }
  if (pieces.length > 0) yield encodeBlock(pieces, contents, maxBytes, savedAtMs);
}

function encodeLengths(room: Buffer, start: number, { keys: { starts, ends }, from, to }: Piece): number {
  let at = start;
  for (let i = from; i < to; i++) {
    let length = ends[i] - starts[i];
    for (; length >= 0x80; length >>>= 7) room[at++] = length | 0x80;
    room[at++] = length;
  }
  return at;
}

function encodeBlock(pieces: readonly Piece[], contents: Contents, maxBytes: number, savedAtMs: number): Buffer {
  const room = Buffer.allocUnsafe(maxBytes);
  let at = BLOCK_HEAD_BYTES;
  const put = ({ buffer, byteOffset, byteLength }: ArrayBufferView): void => {
    room.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += byteLength;
  };
  for (const { name } of columnsOf(contents)) {
    for (const { keys, from, to } of pieces) put((keys[name] as Float64Array | Uint32Array).subarray(from, to));
  }
  for (const piece of pieces) at = encodeLengths(room, at, piece);
  for (const { keys, from, to } of pieces) put(keys.data.subarray(keys.starts[from], keys.ends[to - 1]));
  room.writeUInt32LE(at + CHECKSUM_BYTES, BLOCK.blockBytes);
  room.writeUInt32LE(
    pieces.reduce((sum, { from, to }) => sum + to - from, 0),
    BLOCK.keyCount,
  );
  room.writeDoubleLE(savedAtMs, BLOCK.savedAtMs);
  return room.subarray(0, at + CHECKSUM_BYTES);
}

export const keyCountOf = (block: Buffer): number => block.readUInt32LE(BLOCK.keyCount);

export function blockBytesOf(head: Buffer): number {
  const blockBytes = head.readUInt32LE(BLOCK.blockBytes);
  if (blockBytes <= BLOCK_HEAD_BYTES + CHECKSUM_BYTES || blockBytes > MAX_BLOCK_BYTES) throw invalidBlock();
  return blockBytes;
}

/** Gives an array of this length whose first element is 0. */
export type OffsetsFor = (length: number) => Uint32Array;

/** The keys of a block, as views of it. The time since it was saved is taken off their lifetimes. */
export function decodeBlock(block: Buffer, header: Header, nowMs: number, offsetsFor: OffsetsFor): StoredKeys {
  const count = keyCountOf(block);
  const lengthsAt = BLOCK_HEAD_BYTES + count * columnBytesOf(header);
  const end = block.length - CHECKSUM_BYTES;
  if (count === 0 || lengthsAt + count > end) throw invalidBlock();

  const offsets = offsetsFor(count + 1);
  const shortLengths = block.subarray(lengthsAt, lengthsAt + count);
  const at = isAscii(shortLengths)
    ? lengthsAt + sumUp(shortLengths, offsets)
    : decodeLengths(block, lengthsAt, offsets);
  if (at + offsets[count] !== end) throw invalidBlock();
  for (let i = 1; header.digest && i <= count; i++) if (offsets[i] !== i * DIGEST_BYTES) throw invalidBlock();
  const keys = { data: block.subarray(at, end), starts: offsets.subarray(0, count), ends: offsets.subarray(1) };
  return { ...keys, isStored: true, ...decodeColumns(block, header, count, nowMs) };
}

/** `decodeLengths` where each takes one byte. Returns their number. */
function sumUp(lengths: Uint8Array, offsets: Uint32Array): number {
  const count = lengths.length | 0;
  for (let i = 0, totalBytes = 0; i < count; i++) {
    totalBytes = (totalBytes + lengths[i]) | 0;
    offsets[i + 1] = totalBytes;
  }
  return count;
}

/** Sets each offset after the first to a key's end, and returns where the lengths end. */
function decodeLengths(block: Uint8Array, start: number, offsets: Uint32Array): number {
  let at = start;
  let totalBytes = 0;
  for (let i = 1; i < offsets.length; i++) {
    let length = block[at++];
    if (length >= 0x80) {
      length &= 0x7f;
      for (let shift = 7; block[at - 1] >= 0x80; shift += 7) {
        if (shift === 7 * MAX_VARINT_BYTES) throw invalidBlock();
        length |= (block[at++] & 0x7f) << shift;
      }
      if (length > MAX_KEY_BYTES) throw invalidBlock();
    }
    totalBytes += length;
    offsets[i] = totalBytes;
  }
  if (!(totalBytes <= block.length)) throw invalidBlock();
  return at;
}

function decodeColumns(block: Buffer, header: Header, count: number, nowMs: number): KeyColumns {
  let at = BLOCK_HEAD_BYTES;
  const take = <T extends Float64Array | Uint32Array>(column: T): T => {
    at += block.copy(new Uint8Array(column.buffer), 0, at, at + column.byteLength);
    return column;
  };
  // A clock that was set back gives no key more time than it had.
  const elapsedMs = Math.max(0, nowMs - block.readDoubleLE(BLOCK.savedAtMs));
  const remainingMs = header.ttlMs ? take(new Float64Array(count)) : undefined;
  const counts = header.hasCounts ? take(new Float64Array(count)) : undefined;
  const ages = header.hasAges ? take(new Uint32Array(count)) : undefined;
  for (let i = 0; remainingMs && i < count; i++) {
    remainingMs[i] -= elapsedMs;
    if (Number.isNaN(remainingMs[i])) throw invalidBlock();
  }
  for (let i = 0; counts && i < count; i++) {
    if (!Number.isInteger(counts[i]) || counts[i] < 1 || counts[i] > MAX_COUNT) throw invalidBlock();
  }
  return { remainingMs, counts, ages };
}

function invalidBlock(): FormatError {
  return new FormatError('is damaged: a block is not valid');
}
