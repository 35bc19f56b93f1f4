// Where records are written. A named file is written under a temporary name, and takes its place only on success.
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { onExit } from '../cli/cleanup.js';
import { ReaderLeft } from '../cli/failure.js';
import { attempt, cannot } from '../files/system-errors.js';

const RETRY_MS = 2;
const MAX_LINKS = 40;

export interface Sink {
  /** Uses or copies the bytes before it returns, so they may be a view of the scanner. */
  write(bytes: Uint8Array): Promise<void>;
  /** Does all that can fail for lack of space. */
  finish(isDurable: boolean): Promise<void>;
  publish(): void;
}

/** Writes to a pipe that is full for now. */
function writeWhenReady(fd: number, bytes: Uint8Array): Promise<number> {
  if (fd !== 1) return new Promise((done) => setTimeout(done, RETRY_MS, 0));
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => {});
  return new Promise((done, fail) =>
    process.stdout.write(bytes, (error) => (error ? fail(error) : done(bytes.length))),
  );
}

function isCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code as string);
}

async function writeAll(fd: number, bytes: Uint8Array): Promise<void> {
  for (let rest = bytes, isCopy = false; rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(fd, rest));
    } catch (error) {
      if (!isCode(error, 'EAGAIN')) throw error;
      if (!isCopy) rest = Buffer.from(rest);
      isCopy = true;
      rest = rest.subarray(await writeWhenReady(fd, rest));
    }
  }
}

function toDescriptor(fd: number, name: string, mayLeave: boolean): Sink {
  return {
    write: (bytes) =>
      writeAll(fd, bytes).catch((error) => {
        throw mayLeave && isCode(error, 'EPIPE', 'ECONNRESET') ? new ReaderLeft() : cannot(`write ${name}`, error);
      }),
    async finish(isDurable) {
      if (isDurable && fstatSync(fd).isFile()) attempt(`write ${name}`, () => fsyncSync(fd));
    },
    publish() {},
  };
}

/** A link stays a link, even one whose target does not exist yet. */
function followLinks(path: string): string {
  let target = path;
  for (let links = 0; links < MAX_LINKS && lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink(); links++) {
    target = resolve(realpathSync(dirname(target)), readlinkSync(target));
  }
  return target;
}

function inherit(fd: number, old: Stats): void {
  try {
    fchownSync(fd, old.uid, old.gid);
  } catch {
    // Only root may give a file away.
  }
  fchmodSync(fd, old.mode);
}

function toReplacement(path: string, old: Stats | undefined): Sink {
  const target = followLinks(path);
  const unique = Math.random().toString(36).slice(2, 10);
  const temporary = join(dirname(target), `.${basename(target).slice(0, 50)}.${unique}.tmp`);
  if (old) accessSync(target, constants.W_OK);
  onExit(() => rmSync(temporary, { force: true }));
  const fd = openSync(temporary, 'wx', old ? 0o600 : 0o666);
  if (old) inherit(fd, old);
  const output = toDescriptor(fd, path, false);
  return {
    write: output.write,
    async finish(isDurable) {
      // Without the sync, a power cut after the rename could leave neither the old content nor the new.
      await output.finish(isDurable || old !== undefined);
      attempt(`write ${path}`, () => closeSync(fd));
    },
    publish: () => attempt(`replace ${path}`, () => renameSync(temporary, target)),
  };
}

function toPath(path: string, mayLeave: boolean): Sink {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new Error(`cannot write ${path}: it is a directory`);
  const isDescriptor = /^\/(dev\/(std|fd\/)|proc\/)/.test(path);
  if (isDescriptor || (old && !old.isFile())) return toDescriptor(openSync(path, 'a'), path, mayLeave);
  return toReplacement(path, old);
}

/** `-` is standard output. Only the reader of the main output may leave without that being a failure. */
export async function openSink(path: string, isMain: boolean): Promise<Sink> {
  if (path === '-') return toDescriptor(1, 'standard output', isMain);
  const output = attempt(`write ${path}`, () => toPath(path, isMain));
  return /\.gz$/i.test(path) ? (await import('./gzip-sink.js')).gzipped(output) : output;
}
