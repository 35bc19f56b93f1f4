// Recognises gzip and byte-order marks, and turns an input into plain bytes, in UTF-8 if it had another encoding.
import { DedupError } from '../../../shared/errors.js';
import type { Reading } from '../options.js';
import { ReadBuffer } from '../read-buffer.js';
import type { ByteSource } from '../source.js';
import { gunzip } from './gunzip.js';
import { transcode } from './transcode.js';

/** The first that fits counts. */
const SIGNATURES = {
  gzip: '1f8b08',
  'utf-8': 'efbbbf',
  'UTF-32LE text': 'fffe0000',
  'UTF-32BE text': '0000feff',
  'utf-16le': 'fffe',
  'utf-16be': 'feff',
  'a ZIP archive or a workbook': '504b0304',
  'an old Excel workbook': 'd0cf11e0a1b11ae1',
  'compressed with Zstandard': '28b52ffd',
  'compressed with xz': 'fd377a585a00',
  ...Object.fromEntries([...'123456789'].map((level) => [`compressed with bzip2 -${level}`, `425a683${level}314159`])),
  'a Parquet file': '5041523115',
} as Record<string, string>;

export interface Decoded {
  readonly buffer: ReadBuffer;
  readonly hadBom: boolean;
  /** How many bytes were left out at the start, if the rest is the source's own bytes. */
  readonly skippedBytes: number | undefined;
}

/** Waits for no more bytes than it needs, so that a short first line from a slow pipe is not held up. */
async function recognise(buffer: ReadBuffer): Promise<string | undefined> {
  for (;;) {
    const head = buffer.bytes.toString('hex', 0, 8);
    const entries = Object.entries(SIGNATURES);
    const isUndecided = entries.some(([, hex]) => hex.length > head.length && hex.startsWith(head));
    if (buffer.ended || !isUndecided) return entries.find(([, hex]) => head.startsWith(hex))?.[0];
    await buffer.more(8);
  }
}

async function addStages(stages: ReadBuffer[], name: string, reading: Reading): Promise<number> {
  let kind = await recognise(stages[0]);
  if (kind === 'gzip') {
    stages.unshift(new ReadBuffer(gunzip(stages[0], name)));
    kind = await recognise(stages[0]);
  }
  if (reading.binary) return 0;
  if (kind !== undefined && !kind.startsWith('utf-')) {
    const advice = `Convert it to UTF-8 text first, or use ${reading.spell('binary')} to compare its raw bytes.`;
    throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name} is ${kind === 'gzip' ? 'gzipped twice' : kind}. ${advice}`);
  }
  const bomBytes = kind ? SIGNATURES[kind].length / 2 : 0;
  stages[0].skip(bomBytes);
  if (reading.encoding) stages[0].refuseMixedPieces();
  // Strings have been decoded already.
  const encoding = kind ?? (stages[0].hasStrings ? undefined : reading.encoding) ?? 'utf-8';
  if (encoding !== 'utf-8') stages.unshift(new ReadBuffer(transcode(stages[0], encoding, name)));
  return bomBytes;
}

/** Adds its stages to `stages`, the last one first, for the caller to close. */
export async function decode(source: ByteSource, reading: Reading, stages: ReadBuffer[]): Promise<Decoded> {
  stages.unshift(new ReadBuffer(source.pieces));
  const bomBytes = await addStages(stages, source.name, reading);
  return { buffer: stages[0], hadBom: bomBytes > 0, skippedBytes: stages.length === 1 ? bomBytes : undefined };
}
