// The bytes of a snapshot, version 1 (docs/formats.md): a header, then blocks of keys.
//
// Each block's checksum is seeded with the one before it, and the header holds the last. So a block that is changed,
// dropped, repeated or moved is noticed. Nothing here depends on the heap's layout or on the table's hash.

import type { StoredKeys } from '../../shared/keys/slices.js';
import { MAX_KEY_BYTES } from '../../shared/layout.js';

const MAGIC = Buffer.from('DEDUPSNP', 'latin1');
const VERSION = 1;
const DIGEST_FLAG = 1;
const DIGEST_BYTES = 16;
const CHECKSUM_BYTES = 8;
const LIFETIME_BYTES = 8;
const MAX_VARINT_BYTES = 4;

const HEADER = { version: 8, flags: 12, ttlMs: 16, keyCount: 24, digestSeed: 32, lastChecksum: 48 };
export const HEADER_BYTES = 64;

const BLOCK = { blockBytes: 0, keyCount: 4, savedAtMs: 8 };
export const BLOCK_HEAD_BYTES = 16;

/** A block ends with the key that takes it past this size, so that it stays in the processor's cache. */
const TARGET_BLOCK_BYTES = 512 * 1024;
const MAX_BLOCK_BYTES = MAX_KEY_BYTES + 1024 * 1024;

export type Checksum = (bytes: Uint8Array, seed: bigint) => bigint;

export interface Header {
  readonly ttlMs: number;
  readonly digestSeed: Uint8Array | undefined;
  readonly keyCount: number;
  /** The checksum of the last block, or 0 if there is none. */
  readonly lastChecksum: bigint;
}

/** Says what is wrong with a file, in words that follow its name. */
export class FormatError extends Error {}

export async function loadChecksum(): Promise<Checksum> {
  const { default: xxhash } = await import('xxhash-wasm');
  return (await xxhash()).h64Raw;
}

/** The checksum that ends a header or a block. */
export function checksumOf(sealed: Buffer): bigint {
  return sealed.readBigUInt64LE(sealed.length - CHECKSUM_BYTES);
}

export function seal(bytes: Buffer, checksum: Checksum, seed: bigint): Buffer {
  bytes.writeBigUInt64LE(checksum(bytes.subarray(0, -CHECKSUM_BYTES), seed), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

export function checkSeal(sealed: Buffer, checksum: Checksum, seed: bigint): void {
  if (checksum(sealed.subarray(0, -CHECKSUM_BYTES), seed) !== checksumOf(sealed)) {
    throw new FormatError('is damaged: a checksum does not match');
  }
}

export function encodeHeader(header: Header, checksum: Checksum): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.set(MAGIC);
  bytes.writeUInt32LE(VERSION, HEADER.version);
  bytes.writeUInt32LE(header.digestSeed ? DIGEST_FLAG : 0, HEADER.flags);
  bytes.writeDoubleLE(header.ttlMs, HEADER.ttlMs);
  bytes.writeBigUInt64LE(BigInt(header.keyCount), HEADER.keyCount);
  if (header.digestSeed) bytes.set(header.digestSeed, HEADER.digestSeed);
  bytes.writeBigUInt64LE(header.lastChecksum, HEADER.lastChecksum);
  return seal(bytes, checksum, 0n);
}

/** `bytes` is the start of a file, and may be shorter than a header. */
export function decodeHeader(bytes: Buffer, checksum: Checksum): Header {
  if (bytes.length === 0) throw new FormatError('is empty, so it is not a snapshot');
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, bytes.length))) {
    throw new FormatError('is not a dedupstore snapshot');
  }
  // The version comes before the checksum, because a later version may lay out the rest differently.
  const version = bytes.length >= HEADER.flags ? bytes.readUInt32LE(HEADER.version) : VERSION;
  if (version > VERSION) {
    throw new FormatError(`has format version ${version}, which needs a newer dedupstore (this one reads ${VERSION})`);
  }
  if (bytes.length < HEADER_BYTES) throw new FormatError('is truncated');
  checkSeal(bytes, checksum, 0n);
  const flags = bytes.readUInt32LE(HEADER.flags);
  const ttlMs = bytes.readDoubleLE(HEADER.ttlMs);
  if (version !== VERSION || flags > DIGEST_FLAG || !Number.isFinite(ttlMs) || ttlMs < 0) {
    throw new FormatError('is damaged: its header is not valid');
  }
  return {
    ttlMs,
    digestSeed: flags ? new Uint8Array(bytes.subarray(HEADER.digestSeed, HEADER.lastChecksum)) : undefined,
    keyCount: Number(bytes.readBigUInt64LE(HEADER.keyCount)),
    lastChecksum: bytes.readBigUInt64LE(HEADER.lastChecksum),
  };
}

/** Cuts keys, which are packed with no gaps, into blocks that are yet to be sealed. */
export function* encodeBlocks(keys: StoredKeys, savedAtMs: number): Generator<Buffer> {
  const { starts, ends } = keys;
  const maxOverheadBytes = MAX_VARINT_BYTES + (keys.remainingMs ? LIFETIME_BYTES : 0);
  for (let from = 0, to = 0; from < starts.length; from = to) {
    let maxBytes = BLOCK_HEAD_BYTES + CHECKSUM_BYTES;
    for (; to < starts.length && maxBytes < TARGET_BLOCK_BYTES; to++) {
      maxBytes += maxOverheadBytes + ends[to] - starts[to];
    }
    yield encodeBlock(Buffer.allocUnsafe(maxBytes), keys, from, to, savedAtMs);
  }
}

function encodeBlock(room: Buffer, keys: StoredKeys, from: number, to: number, savedAtMs: number): Buffer {
  const { data, starts, ends, remainingMs } = keys;
  let at = BLOCK_HEAD_BYTES;
  if (remainingMs) {
    const view = new DataView(room.buffer, room.byteOffset, room.length);
    for (let i = from; i < to; i++, at += LIFETIME_BYTES) view.setFloat64(at, remainingMs[i], true);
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
  const lengthsAt = BLOCK_HEAD_BYTES + (header.ttlMs ? count * LIFETIME_BYTES : 0);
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
    if (header.digestSeed ? length !== DIGEST_BYTES : length > MAX_KEY_BYTES) throw invalidBlock();
    totalBytes += length;
    offsets[i] = totalBytes;
  }
  if (at + totalBytes !== end) throw invalidBlock();
  const keys = { data: block.subarray(at, end), starts: offsets.subarray(0, count), ends: offsets.subarray(1) };
  return header.ttlMs ? { ...keys, remainingMs: decodeLifetimes(block, count, nowMs) } : keys;
}

function decodeLifetimes(block: Buffer, count: number, nowMs: number): Float64Array {
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  // A clock that was set back gives no key more time than it had.
  const elapsedMs = Math.max(0, nowMs - block.readDoubleLE(BLOCK.savedAtMs));
  const remainingMs = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    remainingMs[i] = view.getFloat64(BLOCK_HEAD_BYTES + i * LIFETIME_BYTES, true) - elapsedMs;
    if (Number.isNaN(remainingMs[i])) throw invalidBlock();
  }
  return remainingMs;
}

function invalidBlock(): FormatError {
  return new FormatError('is damaged: a block is not valid');
}
