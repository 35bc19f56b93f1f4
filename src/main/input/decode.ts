// Recognises gzip and byte-order marks, and turns an input into plain bytes, in UTF-8 if it had another encoding.
import type { Gunzip } from 'node:zlib';
import { DedupError } from '../../shared/errors.js';
import type { Reading } from './options.js';
import { ReadBuffer } from './read-buffer.js';
import type { ByteSource } from './source.js';

const PIECE_BYTES = 256 << 10;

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

function badGzip(name: string, problem: string, cause?: unknown): DedupError {
  return new DedupError('ERR_DEDUP_BAD_INPUT', `${name}: the gzip data is ${problem}`, { cause });
}

/** zlib takes a zero after a member as the end of its input, and would silently ignore whatever follows. */
async function feedGunzip(from: ReadBuffer, stream: Gunzip, name: string): Promise<void> {
  let isPadding = false;
  for await (const piece of from.drain(PIECE_BYTES)) {
    const before = stream.bytesWritten;
    if (!isPadding) await new Promise((resolve) => stream.write(piece, resolve));
    const unused = piece.subarray(stream.bytesWritten - before);
    if (unused.some((byte) => byte !== 0)) throw badGzip(name, 'followed by zeros and then more data');
    isPadding ||= unused.length > 0;
  }
  stream.end();
}

async function* gunzip(from: ReadBuffer, name: string): AsyncGenerator<Uint8Array> {
  const options = { chunkSize: PIECE_BYTES, readableHighWaterMark: 4 * PIECE_BYTES };
  const stream = (await import('node:zlib')).createGunzip(options);
  const fed = feedGunzip(from, stream, name);
  fed.catch((error) => stream.destroy(error));
  try {
    yield* stream.on('error', () => {});
    await fed;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    throw badGzip(name, code === 'Z_BUF_ERROR' ? 'truncated' : `damaged (${message})`, error);
  }
}

async function* transcode(from: ReadBuffer, encoding: string, name: string): AsyncGenerator<Uint8Array> {
  // Replacement characters would merge records that differ.
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const decode = (piece?: Uint8Array): Buffer => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (error) {
      throw new DedupError('ERR_DEDUP_BAD_INPUT', `${name}: the text is not valid ${encoding}`, { cause: error });
    }
  };
  for await (const piece of from.drain(PIECE_BYTES)) yield decode(piece);
  yield decode();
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
  const encoding = kind ?? reading.encoding ?? 'utf-8';
  if (encoding !== 'utf-8') stages.unshift(new ReadBuffer(transcode(stages[0], encoding, name)));
  return bomBytes;
}

/** Adds its stages to `stages`, the last one first, for the caller to close. */
export async function decode(source: ByteSource, reading: Reading, stages: ReadBuffer[]): Promise<Decoded> {
  stages.unshift(new ReadBuffer(source.pieces));
  const bomBytes = await addStages(stages, source.name, reading);
  return { buffer: stages[0], hadBom: bomBytes > 0, skippedBytes: stages.length === 1 ? bomBytes : undefined };
}
