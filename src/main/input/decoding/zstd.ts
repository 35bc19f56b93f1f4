// Decompresses Zstandard on another thread: with Node's decoder from 22.15 on, and else with a worker's.
import { once } from 'node:events';
import type { Gunzip } from 'node:zlib';
import type { ReadBuffer } from '../read-buffer.js';
import type { Give, ReadAhead } from './read-ahead.js';
import { badZstd, type Segment, ZstdFrames } from './zstd-frames.js';
import { ThreadDecoder } from './zstd-threads.js';

const PIECE_BYTES = 1 << 20;
/** A decoder has its next segment at hand, even if this thread is slow to answer. */
const SEGMENTS_UNDER_WAY = 3;
const MAX_WINDOW_LOG = 31;
/** The numbers of libzstd's `ZSTD_d_windowLogMax` and of two of its errors. */
const WINDOW_LOG_MAX = 100;
const PROBLEMS: Record<number, string> = {
  22: 'is damaged (its checksum is wrong)',
  64: 'needs more memory than there is',
};

/** Gives what it decodes to the function that it was made with. An error of libzstd's has its number as `errno`. */
export interface Decoder {
  readonly maxWindowBytes: number;
  /** Copies the bytes before it returns. */
  write(segment: Segment): Promise<void>;
  /** Resolves when all has been given. */
  end?(): Promise<unknown>;
  close(): void;
}

function nodeDecoder(create: (options: object) => Gunzip, give: Give): Decoder {
  const stream = create({ chunkSize: PIECE_BYTES, params: { [WINDOW_LOG_MAX]: MAX_WINDOW_LOG } }).on('data', give);
  const waiting = new Set<(error: unknown) => void>();
  let fedBytes = 0;
  stream.on('error', (error) => {
    for (const reject of waiting) reject(error);
  });
  return {
    maxWindowBytes: 2 ** MAX_WINDOW_LOG,
    write: ({ bytes }) =>
      new Promise((resolve, reject) => {
        fedBytes += bytes.length;
        const expectedBytes = fedBytes;
        waiting.add(reject);
        stream.write(Buffer.from(bytes), (error) => {
          waiting.delete(reject);
          if (!error && stream.bytesWritten >= expectedBytes) resolve();
          else reject(stream.errored ?? error ?? new Error('the decoder stopped early'));
        });
      }),
    end: () => once(stream.end(), 'end'),
    close: () => stream.destroy(),
  };
}

async function openDecoder(give: Give): Promise<Decoder> {
  const create = Reflect.get(await import('node:zlib'), 'createZstdDecompress');
  return create ? nodeDecoder(create, give) : new ThreadDecoder(give);
}

function explain(error: unknown, name: string): unknown {
  const { errno, code = '', message } = error as NodeJS.ErrnoException;
  if (code.startsWith('ZSTD_')) return badZstd(name, PROBLEMS[errno as number] ?? 'is damaged', error);
  const advice = code === 'ERR_ACCESS_DENIED' ? 'Before 22.15, Node needs --allow-worker for it.' : message;
  return code.startsWith('ERR_DEDUP_') ? error : badZstd(name, `cannot be decoded. ${advice}`, error);
}

export async function unzstd(from: ReadBuffer, name: string, ahead: ReadAhead): Promise<void> {
  const decoder = await openDecoder((piece, onUsed) => ahead.push(piece, onUsed));
  const frames = new ZstdFrames(name, (windowBytes) => {
    if (windowBytes <= decoder.maxWindowBytes) return;
    const advice = 'Node 22.15 and later take up to 2048. Pipe it through zstd -dc --long=31.';
    throw badZstd(name, `needs a window of ${Math.ceil(windowBytes / 2 ** 20)} MiB. ${advice}`);
  });
  // The source may be silent when the decoder fails, so the failure goes straight to the reader.
  const fail = (error: unknown): void => ahead.fail(explain(error, name));
  const underWay: Promise<void>[] = [];
  try {
    for await (const piece of from.lend(PIECE_BYTES)) {
      for (const segment of frames.cut(piece)) {
        if (underWay.length === SEGMENTS_UNDER_WAY) await underWay.shift();
        if (!(await ahead.awaitRoom())) return;
        underWay.push(decoder.write(segment).catch(fail));
      }
    }
    frames.end();
    await Promise.all(underWay);
    if (await ahead.awaitRoom()) await decoder.end?.().catch(fail);
  } finally {
    await Promise.all(underWay);
    decoder.close();
  }
}
