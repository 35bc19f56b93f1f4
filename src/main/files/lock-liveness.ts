// How a lock's holder shows that it is alive, and how a contender finds out. There are three signs, the surest first:
//
// - A socket in its entry, on Linux. The kernel answers for it from any container, also while the holder is stopped,
//   and refuses from the moment that it dies.
// - Its process id, where that means the same to both.
// - A heartbeat, which is all that another machine can see. It is watched, not read, since clocks differ.
import { closeSync, fstatSync, openSync, statfsSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Holder, isRunning, shareKernel, shareProcessIds } from './lock-holder.js';
import { hasCode, ifPossible } from './system-errors.js';

const BEAT_MS = 500;
const LOOK_MS = 100;
/** A holder that has given no sign for this long has ended. */
const SILENCE_MS = 10_000;

/** Linux's numbers for file systems that one kernel mounts at a time: ext, XFS, Btrfs, ZFS, F2FS, tmpfs and overlay. */
const LOCAL_FILE_SYSTEMS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630];

const openOnLinux = (entry: string): number | undefined =>
  process.platform === 'linux' ? ifPossible(() => openSync(entry, 'r')) : undefined;

/** A socket's path has at most 107 bytes, so it goes through a descriptor of the entry. */
const socketIn = (entryFd: number): string => `/proc/self/fd/${entryFd}/socket`;

/** Where no socket can be made, the other signs remain. Returns what closes it. */
function listen(entry: string): () => void {
  const fd = openOnLinux(entry);
  if (fd === undefined) return () => {};
  const net = require('node:net') as typeof import('node:net');
  const server = net.createServer((connection) => connection.destroy()).on('error', () => {});
  // With `exclusive` it listens before it returns, also in a worker of `node:cluster`.
  ifPossible(() => server.listen({ path: socketIn(fd), exclusive: true, writableAll: true }).unref());
  return () => {
    server.close();
    closeSync(fd);
  };
}

/** Returns what ends the signs. */
export function showLife(entry: string): () => void {
  const closeSocket = listen(entry);
  const timer = setInterval(() => ifPossible(() => utimesSync(entry, new Date(), new Date())), BEAT_MS).unref();
  return () => {
    clearInterval(timer);
    closeSocket();
  };
}

/** Undefined if there is no socket to ask. */
async function isListening(entry: string): Promise<boolean | undefined> {
  const fd = openOnLinux(entry);
  if (fd === undefined) return undefined;
  try {
    const { connect } = await import('node:net');
    await new Promise((done, fail) => {
      const socket = connect(socketIn(fd), () => done(socket.destroy())).on('error', fail);
    });
    return true;
  } catch (error) {
    // EAGAIN: its queue is full of earlier contenders.
    return hasCode(error, 'EAGAIN') || (hasCode(error, 'ECONNREFUSED') ? false : undefined);
  } finally {
    closeSync(fd);
  }
}

const isOnLocalDisk = (path: string): boolean =>
  LOCAL_FILE_SYSTEMS.includes((ifPossible(() => statfsSync(path).type) ?? 0) >>> 0);

async function askKernel(entry: string, holder: Holder, self: Holder): Promise<boolean | undefined> {
  const listens = await isListening(entry);
  if (listens) return true;
  // Another machine's socket refuses too. On a local disk, another kernel can only be an earlier one.
  if (listens === false && (shareKernel(holder, self) || isOnLocalDisk(entry))) return false;
  return shareProcessIds(holder, self) ? isRunning(holder) : undefined;
}

/** Opening the entry makes NFS ask its server. Undefined once the entry has gone. */
function lastBeat(entry: string): number | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(entry, 'r');
    return fstatSync(fd).mtimeMs;
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ESTALE')) return undefined;
    throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

async function hasHeartbeat(entry: string): Promise<boolean> {
  const first = lastBeat(entry);
  for (let waitedMs = 0; first !== undefined && waitedMs < SILENCE_MS; waitedMs += LOOK_MS) {
    await sleep(LOOK_MS);
    const beat = lastBeat(entry);
    if (beat !== first) return beat !== undefined;
  }
  return false;
}

export async function isAlive(entry: string, holder: Holder, self: Holder): Promise<boolean> {
  if (holder.boot === undefined) return holder.host !== self.host || isRunning(holder) !== false;
  return (await askKernel(entry, holder, self)) ?? hasHeartbeat(entry);
}
