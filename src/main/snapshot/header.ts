// A snapshot's header, in formats 1 and 2 (docs/formats.md). Only format 2 is written.
import { DIGEST_SIPHASH, DIGEST_XXH64 } from '../../shared/layout.js';
import type { Digest } from '../../shared/memory/shared-memory.js';
import { CHECKSUM_BYTES, type Checksum, checkSeal, FormatError, seal } from './checksum.js';

const MAGIC = Buffer.from('DEDUPSNP', 'latin1');
const VERSION = 2;
const AT = {
  version: 8,
  flags: 12,
  ttlMs: 16,
  keyCount: 24,
  digestSecret: 32,
  lastChecksum: 48,
  // Format 1 ends here, with its checksum.
  endByte: 56,
  digestKind: 64,
  keyingBytes: 68,
};
const V1_HEADER_BYTES = 64;
export const HEADER_BYTES = 80;
/** Enough to tell the version. */
export const LEAD_BYTES = 12;
const MAX_KEYING_BYTES = 1 << 20;

const V1_DIGESTS = 1;
const HAS_COUNTS = 1;
const HAS_AGES = 2;
const IS_APPENDING = 4;

/** How the command took the keys from records, in the words of the pool's options. */
export interface Keying {
  readonly key: readonly string[];
  readonly ignoreCase: boolean;
  readonly trim: boolean;
}

/** What a file has for each key. */
export interface Contents {
  readonly ttlMs: number;
  readonly digest: Digest | undefined;
  readonly hasCounts: boolean;
  readonly hasAges: boolean;
}

export interface Header extends Contents {
  readonly keyCount: number;
  /** That of the last part after the header, or 0 if there is none. */
  readonly lastChecksum: bigint;
  /** Where the last part ends. Format 1 does not say. */
  readonly endByte: number | undefined;
  /** Bytes may follow `endByte`, and mean nothing. */
  readonly isAppending: boolean;
  /** The size of the part that follows the header and holds the keying, or 0. */
  readonly keyingBytes: number;
}

export function encodeHeader(header: Header, checksum: Checksum): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  const flags =
    (header.hasCounts ? HAS_COUNTS : 0) | (header.hasAges ? HAS_AGES : 0) | (header.isAppending ? IS_APPENDING : 0);
  bytes.set(MAGIC);
  bytes.writeUInt32LE(VERSION, AT.version);
  bytes.writeUInt32LE(flags, AT.flags);
  bytes.writeDoubleLE(header.ttlMs, AT.ttlMs);
  bytes.writeBigUInt64LE(BigInt(header.keyCount), AT.keyCount);
  if (header.digest) bytes.set(header.digest.secret, AT.digestSecret);
  bytes.writeBigUInt64LE(header.lastChecksum, AT.lastChecksum);
  bytes.writeBigUInt64LE(BigInt(header.endByte ?? 0), AT.endByte);
  bytes.writeUInt32LE(header.digest?.kind ?? 0, AT.digestKind);
  bytes.writeUInt32LE(header.keyingBytes, AT.keyingBytes);
  return seal(bytes, checksum, 0n);
}

/** `lead` is the start of a file, and may be shorter than `LEAD_BYTES`. A later version may lay out the rest otherwise. */
export function headerBytesOf(lead: Buffer): number {
  if (lead.length === 0) throw new FormatError('is empty, so it is not a snapshot');
  if (!lead.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, lead.length))) {
    throw new FormatError('is not a dedupstore snapshot');
  }
  if (lead.length < LEAD_BYTES) throw new FormatError('is truncated');
  const version = lead.readUInt32LE(AT.version);
  if (version > VERSION) {
    throw new FormatError(`has format version ${version}, which needs a newer dedupstore (this one reads ${VERSION})`);
  }
  return version === VERSION ? HEADER_BYTES : V1_HEADER_BYTES;
}

export function decodeHeader(bytes: Buffer, checksum: Checksum): Header {
  checkSeal(bytes, checksum, 0n);
  const isV1 = bytes.readUInt32LE(AT.version) === 1;
  const storedFlags = bytes.readUInt32LE(AT.flags);
  const ttlMs = bytes.readDoubleLE(AT.ttlMs);
  const invalid = new FormatError('is damaged: its header is not valid');
  if (!isV1 && bytes.length !== HEADER_BYTES) throw invalid;
  const flags = isV1 ? 0 : storedFlags;
  const kind = isV1 ? storedFlags && DIGEST_XXH64 : bytes.readUInt32LE(AT.digestKind);
  const keyingBytes = isV1 ? 0 : bytes.readUInt32LE(AT.keyingBytes);
  const knownFlags = isV1 ? V1_DIGESTS : HAS_COUNTS | HAS_AGES | IS_APPENDING;
  const isSized = keyingBytes === 0 || (keyingBytes > CHECKSUM_BYTES && keyingBytes <= MAX_KEYING_BYTES);
  if (storedFlags > knownFlags || kind > DIGEST_SIPHASH || !isSized || !(ttlMs >= 0 && ttlMs < Infinity)) throw invalid;
  return {
    ttlMs,
    digest: kind ? { kind, secret: new Uint8Array(bytes.subarray(AT.digestSecret, AT.lastChecksum)) } : undefined,
    hasCounts: (flags & HAS_COUNTS) !== 0,
    hasAges: (flags & HAS_AGES) !== 0,
    keyCount: Number(bytes.readBigUInt64LE(AT.keyCount)),
    lastChecksum: bytes.readBigUInt64LE(AT.lastChecksum),
    endByte: isV1 ? undefined : Number(bytes.readBigUInt64LE(AT.endByte)),
    isAppending: (flags & IS_APPENDING) !== 0,
    keyingBytes,
  };
}

/** With room for its checksum. */
export function encodeKeying(keying: Keying): Buffer {
  return Buffer.concat([Buffer.from(JSON.stringify(keying)), Buffer.alloc(CHECKSUM_BYTES)]);
}

/** Members that a later release may add are kept. */
export function decodeKeying(part: Buffer): Keying {
  try {
    const keying = JSON.parse(part.toString('utf8', 0, part.length - CHECKSUM_BYTES));
    if (Array.isArray(keying.key)) return keying;
  } catch {
    // Reported below.
  }
  throw new FormatError('is damaged: its keying is not valid');
}
