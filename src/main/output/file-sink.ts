// Sinks for descriptors and paths. A plain file takes its place only once all of it is written.
import { accessSync, constants, fstatSync, open, type Stats, statSync } from 'node:fs';
import { sep } from 'node:path';
import { descriptorNamedBy, followLinks, isSameFile } from '../files/links.js';
import { checkReplaceable } from '../files/replaceable.js';
import { Replacement, sync } from '../files/replacement.js';
import { cannot, hasCode, ifPossible } from '../files/system-errors.js';
import { Descriptor } from './descriptor.js';
import { type FileSink, ReaderLeft } from './sink.js';

const failTo =
  (action: string) =>
  (error: unknown): never => {
    throw cannot(action, error);
  };

function hasNoReader(fd: number): boolean | undefined {
  return ifPossible(() => {
    const stats = fstatSync(fd);
    return stats.isFile() || (stats.isCharacterDevice() && stats.rdev === statSync('/dev/null').rdev);
  });
}

function toDescriptor(fd: number, name: string, mayLeave: boolean): FileSink {
  const descriptor = new Descriptor(fd);
  return {
    descriptor: hasNoReader(fd) ? fd : undefined,
    write: (bytes) =>
      descriptor.write(bytes).catch((error) => {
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
    ...toDescriptor(replacement.fd, path, false),
    flushEarly: () => replacement.flushEarly(),
    seal: (isDurable) => replacement.seal(isDurable).catch(failTo(`write ${path}`)),
    publish: () => replacement.publish().catch(failTo(`replace ${path}`)),
    discard: () => replacement.discard(),
  };
}

/** A device, a named pipe, or another name for a descriptor. */
async function toStream(path: string, stats: Stats, mayLeave: boolean): Promise<FileSink> {
  const named = descriptorNamedBy(path);
  // Opened again, a standard stream would not share its offset with the shell's, and a socket cannot be opened at all.
  if (named !== undefined && (named === 1 || named === 2 || stats.isSocket())) {
    if (ifPossible(() => isSameFile(stats, fstatSync(named)))) return toDescriptor(named, path, mayLeave);
  }
  // Off the event loop, because a named pipe waits here for its reader.
  const fd = await new Promise<number>((done, fail) =>
    open(path, 'a', (error, opened) => (error ? fail(error) : done(opened))),
  );
  return toDescriptor(fd, path, mayLeave);
}

async function toPath(path: string, mayLeave: boolean): Promise<FileSink> {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old?.isDirectory() || path.endsWith(sep)) throw new Error(`cannot write ${path}: it is a directory`);
  if (!old) return toReplacement(path);
  if (!old.isFile() || descriptorNamedBy(path) !== undefined) return toStream(path, old, mayLeave);
  accessSync(path, constants.W_OK);
  checkReplaceable(followLinks(path), path);
  return toReplacement(path);
}

export const standardOutput = (mayLeave: boolean): FileSink => toDescriptor(1, 'standard output', mayLeave);

/** With `mayLeave`, a reader that has gone throws `ReaderLeft`. */
export async function openFileSink(path: string, mayLeave: boolean): Promise<FileSink> {
  const wrap = /\.gz$/i.test(path) ? (await import('./gzip-sink.js')).gzipped : (sink: FileSink) => sink;
  return wrap(await toPath(path, mayLeave).catch(failTo(`write ${path}`)));
}
