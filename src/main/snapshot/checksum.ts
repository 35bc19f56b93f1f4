// A snapshot's parts each end in a checksum, seeded with that of the part before. The header holds the last one, so a
// part that is changed, dropped, repeated or moved is noticed.

export const CHECKSUM_BYTES = 8;

export type Checksum = (bytes: Uint8Array, seed: bigint) => bigint;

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
