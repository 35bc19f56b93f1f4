// Where `dedupeTo` writes: a file that is replaced on success, or the caller's stream.
import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { wrongType } from '../../shared/checks.js';
import type { Sink } from '../output/sink.js';
import type { Destination } from './types.js';

/** The disk works beside the workers, and not after them. */
const FLUSH_BYTES = 8 << 20;

export function checkDestination(destination: Destination): string | Writable {
  if (destination instanceof URL) return fileURLToPath(destination);
  const isStream = typeof Object(destination).write === 'function' && typeof Object(destination).on === 'function';
  if (isStream || (typeof destination === 'string' && destination !== '')) return destination;
  throw wrongType('destination', 'a path, a file URL or a Writable', destination);
}

/** Errors of the system keep their `code`, as those of a source do. */
export async function writeFile(path: string, fill: (sink: Sink) => Promise<void>, signal: AbortSignal): Promise<void> {
  const unwrap = (error: Error): never => {
    throw Object(error.cause).syscall ? error.cause : error;
  };
  const sink = await (await import('../output/file-sink.js')).openFileSink(path, false).catch(unwrap);
  let unflushedBytes = 0;
  const write = (bytes: Uint8Array): Promise<void> => {
    unflushedBytes += bytes.length;
    if (unflushedBytes >= FLUSH_BYTES) sink.flushEarly?.();
    unflushedBytes %= FLUSH_BYTES;
    return sink.write(bytes).catch(unwrap);
  };
  try {
    await fill({ write });
    await sink.seal(true).catch(unwrap);
    signal.throwIfAborted();
    await sink.publish().catch(unwrap);
  } finally {
    sink.discard();
  }
}

/** These stay open for the rest of the program. To name one that is not in use would open it. */
function isStandardStream(stream: Writable): boolean {
  const { fd } = stream as { fd?: unknown };
  return (fd === 1 && stream === process.stdout) || (fd === 2 && stream === process.stderr);
}

export async function writeStream(destination: Writable, records: Readable, signal: AbortSignal): Promise<void> {
  const end = !isStandardStream(destination);
  await pipeline(records, destination, { signal, end });
  if (end) return;
  // Its last write may yet fail.
  const ignore = (): void => {};
  destination.once('error', ignore);
  await new Promise<void>((done, fail) => destination.write('', (error) => (error ? fail(error) : done())));
  destination.off('error', ignore);
}
