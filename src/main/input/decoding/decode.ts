// Turns an input into plain bytes: decompressed, and in UTF-8 if it had another encoding.
import { DedupError } from '../../../shared/errors.js';
import type { Reading } from '../options.js';
import { ReadBuffer } from '../read-buffer.js';
import type { ByteSource } from '../source.js';
import { gunzip } from './gunzip.js';
import { ReadAhead } from './read-ahead.js';
import { mayBecomeSignature, signatureOf } from './signatures.js';
import { transcode } from './transcode.js';
import { unzstd } from './zstd.js';

const DECOMPRESSORS: Partial<Record<string, typeof gunzip>> = { gzip: gunzip, zstd: unzstd };

export interface Decoded {
  readonly buffer: ReadBuffer;
  readonly hadBom: boolean;
  readonly isCompressed: boolean;
  /** How many bytes were left out at the start, if the rest is the source's own bytes. */
  readonly skippedBytes: number | undefined;
}

/** Waits for no more bytes than it needs, so that a short first line from a slow pipe is not held up. */
async function recognise(buffer: ReadBuffer): Promise<string | undefined> {
  while (!buffer.ended && mayBecomeSignature(buffer.bytes)) await buffer.more(8);
  return signatureOf(buffer.bytes);
}

/** Returns the size of the byte-order mark. */
async function decodeText(stages: ReadBuffer[], name: string, reading: Reading): Promise<number> {
  const kind = await recognise(stages[0]);
  if (kind !== undefined && !kind.startsWith('utf-')) {
    const advice = `Convert it to UTF-8 text first, or use ${reading.spell('binary')} to compare its raw bytes.`;
    const what = DECOMPRESSORS[kind] ? 'compressed twice' : kind;
    throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name} is ${what}. ${advice}`);
  }
  const bomBytes = kind === undefined ? 0 : kind === 'utf-8' ? 3 : 2;
  stages[0].skip(bomBytes);
  if (reading.encoding) stages[0].refuseMixedPieces();
  // Strings have been decoded already.
  const encoding = kind ?? (stages[0].hasStrings ? undefined : reading.encoding) ?? 'utf-8';
  if (encoding !== 'utf-8') stages.unshift(new ReadBuffer(transcode(stages[0], encoding, name)));
  return bomBytes;
}

/** Adds its stages to `stages`, the last one first, for the caller to close. A decompressor runs `aheadBytes` ahead. */
export async function decode(
  { name, pieces }: ByteSource,
  reading: Reading,
  stages: ReadBuffer[],
  aheadBytes: number,
): Promise<Decoded> {
  const raw = new ReadBuffer(pieces);
  stages.unshift(raw);
  const decompress = DECOMPRESSORS[(await recognise(raw)) ?? ''];
  if (decompress) stages.unshift(new ReadBuffer(new ReadAhead(aheadBytes, (ahead) => decompress(raw, name, ahead))));
  const bomBytes = reading.binary ? 0 : await decodeText(stages, name, reading);
  const skippedBytes = stages.length === 1 ? bomBytes : undefined;
  return { buffer: stages[0], hadBom: bomBytes > 0, isCompressed: decompress !== undefined, skippedBytes };
}
