// Keeps Node from leaving a standard stream non-blocking, which it is then for every process that shares the pipe.
import { fstatSync } from 'node:fs';
import { standardInputStream } from '../../input/source.js';

/** Node opens `process.stderr`, and so makes it non-blocking, whenever any socket or pipe is closed. */
export function replaceStandardError(writeToStderr: (text: string) => void): void {
  let stream: NodeJS.WritableStream | undefined;
  const write = (text: Buffer, _encoding: string, done: () => void): void => {
    writeToStderr(String(text));
    done();
  };
  const get = (): NodeJS.WritableStream => {
    stream ??= new (require('node:stream') as typeof import('node:stream')).Writable({ write });
    return stream;
  };
  Object.defineProperty(process, 'stderr', { get });
}

/** Node reads a pipe without blocking. It undoes that at exit and in its own signal handler, but ours replaces that. */
export function restoreStandardInput(): void {
  const stats = fstatSync(0);
  if (!stats.isFIFO() && !stats.isSocket()) return;
  (standardInputStream() as { _handle?: { setBlocking(isBlocking: boolean): void } })._handle?.setBlocking(true);
}
