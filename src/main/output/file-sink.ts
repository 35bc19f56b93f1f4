// Sinks for descriptors and paths. A plain file takes its place only once all of it is written.
import { accessSync, constants, fstatSync, openSync, statSync, writeSync } from 'node:fs';
import { Replacement, sync } from '../files/replacement.js';
import { attempt, cannot, hasCode } from '../files/system-errors.js';
import { type FileSink, ReaderLeft } from './sink.js';

const RETRY_MS = 2;

/** Writes to a pipe that is full for now. */
function writeWhenReady(fd: number, bytes: Uint8Array): Promise<number> {
  if (fd !== 1) return new Promise((done) => setTimeout(done, RETRY_MS, 0));
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => {});
  return new Promise((done, fail) =>
    process.stdout.write(bytes, (error) => (error ? fail(error) : done(bytes.length))),
  );
}

async function writeAll(fd: number, bytes: Uint8Array): Promise<void> {
  for (let rest = bytes, isCopy = false; rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(fd, rest));
    } catch (error) {
      if (!hasCode(error, 'EAGAIN')) throw error;
      if (!isCopy) rest = Buffer.from(rest);
      isCopy = true;
      rest = rest.subarray(await writeWhenReady(fd, rest));
    }
  }
}

const failTo =
  (action: string) =>
  (error: unknown): never => {
    throw cannot(action, error);
  };

function toDescriptor(fd: number, name: string, mayLeave: boolean): FileSink {
  return {
    write: (bytes) =>
      writeAll(fd, bytes).catch((error) => {
        throw mayLeave && hasCode(error, 'EPIPE', 'ECONNRESET') ? new ReaderLeft() : cannot(`write ${name}`, error);
      }),
    async seal(isDurable) {
      if (isDurable && fstatSync(fd).isFile()) await sync(fd).catch(failTo(`write ${name}`));
    },
    async publish() {},
    discard() {},
  };
}

function toReplacement(path: string): FileSink {
  const replacement = new Replacement(path);
  return {
    write: toDescriptor(replacement.fd, path, false).write,
    seal: (isDurable) => replacement.seal(isDurable).catch(failTo(`write ${path}`)),
    publish: () => replacement.publish().catch(failTo(`replace ${path}`)),
    discard: () => replacement.discard(),
  };
}

function toPath(path: string, mayLeave: boolean): FileSink {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new Error(`cannot write ${path}: it is a directory`);
  const isDescriptor = /^\/(dev\/(std|fd\/)|proc\/)/.test(path);
  if (isDescriptor || (old && !old.isFile())) return toDescriptor(openSync(path, 'a'), path, mayLeave);
  if (old) accessSync(path, constants.W_OK);
  return toReplacement(path);
}

export const standardOutput = (mayLeave: boolean): FileSink => toDescriptor(1, 'standard output', mayLeave);

/** With `mayLeave`, a reader that has gone throws `ReaderLeft`. */
export async function openFileSink(path: string, mayLeave: boolean): Promise<FileSink> {
  const wrap = /\.gz$/i.test(path) ? (await import('./gzip-sink.js')).gzipped : (sink: FileSink) => sink;
  return wrap(attempt(`write ${path}`, () => toPath(path, mayLeave)));
}
