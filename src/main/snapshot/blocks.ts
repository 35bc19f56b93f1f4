// A snapshot's blocks of keys (docs/formats.md). Nothing here depends on the heap's layout or on the table's hash.
import type { KeyColumns, StoredKeys } from '../../shared/keys/slices.js';
import { DIGEST_BYTES, MAX_KEY_BYTES } from '../../shared/layout.js';
import { CHECKSUM_BYTES, FormatError } from './checksum.js';
import type { Header } from './header.js';

const MAX_VARINT_BYTES = 4;
const MAX_COUNT = 2 ** 53;

const BLOCK = { blockBytes: 0, keyCount: 4, savedAtMs: 8 };
export const BLOCK_HEAD_BYTES = 16;

/** A block ends with the key that takes it past this size, so that it stays in the processor's cache. */
const TARGET_BLOCK_BYTES = 512 * 1024;
const MAX_BLOCK_BYTES = MAX_KEY_BYTES + 1024 * 1024;

/** In the order in which a block holds them. WebAssembly's hosts are little-endian, so they are copied as they are. */
const columnsOf = ({ remainingMs, counts, ages }: KeyColumns): (Float64Array | Uint32Array)[] =>
  [remainingMs, counts, ages].filter((column) => column !== undefined);

/** Cuts keys, which are packed with no gaps, into blocks that are yet to be sealed. */
export function* encodeBlocks(keys: StoredKeys, savedAtMs: number): Generator<Buffer> {
  const { starts, ends } = keys;
  const maxOverheadBytes = columnsOf(keys).reduce((sum, column) => sum + column.BYTES_PER_ELEMENT, MAX_VARINT_BYTES);
  for (let from = 0, to = 0; from < starts.length; from = to) {
    let maxBytes = BLOCK_HEAD_BYTES + CHECKSUM_BYTES;
    for (; to < starts.length && maxBytes < TARGET_BLOCK_BYTES; to++) {
      maxBytes += maxOverheadBytes + ends[to] - starts[to];
    }
    yield encodeBlock(Buffer.allocUnsafe(maxBytes), keys, from, to, savedAtMs);
  }
}

function encodeBlock(room: Buffer, keys: StoredKeys, from: number, to: number, savedAtMs: number): Buffer {
  const { data, starts, ends } = keys;
  let at = BLOCK_HEAD_BYTES;
  for (const column of columnsOf(keys)) {
    const part = column.subarray(from, to);
    room.set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength), at);
    at += part.byteLength;
  }
  for (let i = from; i < to; i++) {
    let length = ends[i] - starts[i];
    for (; length >= 0x80; length >>>= 7) room[at++] = length | 0x80;
    room[at++] = length;
  }
  const packed = data.subarray(starts[from], ends[to - 1]);
  room.set(packed, at);
  const blockBytes = at + packed.length + CHECKSUM_BYTES;
  room.writeUInt32LE(blockBytes, BLOCK.blockBytes);
  room.writeUInt32LE(to - from, BLOCK.keyCount);
  room.writeDoubleLE(savedAtMs, BLOCK.savedAtMs);
  return room.subarray(0, blockBytes);
}

export function blockBytesOf(head: Buffer): number {
  const blockBytes = head.readUInt32LE(BLOCK.blockBytes);
  if (blockBytes <= BLOCK_HEAD_BYTES + CHECKSUM_BYTES || blockBytes > MAX_BLOCK_BYTES) throw invalidBlock();
  return blockBytes;
}

/** The keys of a block, as views of it. The time since it was saved is taken off their lifetimes. */
export function decodeBlock(block: Buffer, header: Header, nowMs: number): StoredKeys {
  const count = block.readUInt32LE(BLOCK.keyCount);
  const lengthsAt =
    BLOCK_HEAD_BYTES + count * ((header.ttlMs ? 8 : 0) + (header.hasCounts ? 8 : 0) + (header.hasAges ? 4 : 0));
  const end = block.length - CHECKSUM_BYTES;
  if (count === 0 || lengthsAt + count > end) throw invalidBlock();

  const offsets = new Uint32Array(count + 1);
  let at = lengthsAt;
  let totalBytes = 0;
  for (let i = 1; i <= count; i++) {
    let length = block[at] & 0x7f;
    for (let shift = 7; block[at++] >= 0x80; shift += 7) {
      if (shift === 7 * MAX_VARINT_BYTES) throw invalidBlock();
      length |= (block[at] & 0x7f) << shift;
    }
    if (header.digest ? length !== DIGEST_BYTES : length > MAX_KEY_BYTES) throw invalidBlock();
    totalBytes += length;
    offsets[i] = totalBytes;
  }
  if (at + totalBytes !== end) throw invalidBlock();
  const keys = { data: block.subarray(at, end), starts: offsets.subarray(0, count), ends: offsets.subarray(1) };
  return { ...keys, ...decodeColumns(block, header, count, nowMs) };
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
