// A lock between processes that a killed holder does not keep.
//
// A contender makes an entry that names it in the lock's directory, then lists the directory. It holds the lock if no
// other entry's process is alive: of two contenders, at least one sees the other. No name is used twice, so removing a
// dead process's entry can never remove a live one's, as it could with a single lock file.
import { randomBytes, randomInt } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DedupError } from '../../shared/errors.js';
import { hasCode } from './system-errors.js';

/** Contenders that start together may each see the other, so they step back for a random time and try again. */
const ATTEMPTS = 6;
const MAX_PAUSE_MS = 50;
const ENTRY_NAME = /^(?<pid>\d+)-(?<startTime>\d*)-[0-9a-f]+@(?<host>.*)$/;

interface Holder {
  readonly pid: string;
  readonly startTime: string;
  readonly host: string;
}

export interface Lock {
  /** A directory for the holder's temporary files. It goes with the lock, also when the holder was killed. */
  readonly scratch: string;
  release(): void;
}

export async function lockFile(path: string): Promise<Lock> {
  const directory = `${path}.lock`;
  const name = `${process.pid}-${startTimeOf(process.pid) ?? ''}-${randomBytes(6).toString('hex')}@${thisHost()}`;
  const scratch = join(directory, name);
  const release = (): void => {
    process.off('exit', release);
    rmSync(scratch, { recursive: true, force: true });
    tolerate(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => rmdirSync(directory));
  };
  for (let attempt = 1; ; attempt++) {
    // Another process's release may remove the directory between the two steps.
    do tolerate(['EEXIST'], () => mkdirSync(directory));
    while (!tolerate(['ENOENT'], () => mkdirSync(scratch)));
    process.on('exit', release);
    const holder = findLiveHolder(directory, name);
    if (!holder) return { scratch, release };
    release();
    if (attempt === ATTEMPTS) throw lockedError(path, directory, holder);
    await sleep(randomInt(MAX_PAUSE_MS));
  }
}

function findLiveHolder(directory: string, ownName: string): Holder | undefined {
  for (const name of readdirSync(directory)) {
    const holder = ENTRY_NAME.exec(name)?.groups as Holder | undefined;
    if (!holder || name === ownName) continue;
    if (mayBeAlive(holder)) return holder;
    rmSync(join(directory, name), { recursive: true, force: true });
  }
  return undefined;
}

function mayBeAlive({ pid, startTime, host }: Holder): boolean {
  if (host !== thisHost()) return true;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (hasCode(error, 'ESRCH')) return false;
  }
  const current = startTimeOf(Number(pid));
  return current === undefined || startTime === '' || current === startTime;
}

/** On Linux, tells a process from a later one with the same id. A zombie matches no holder. */
function startTimeOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? 'zombie' : fields[19];
  } catch {
    return undefined;
  }
}

function thisHost(): string {
  return encodeURIComponent(hostname());
}

/** Returns whether `action` succeeded. Errors with other codes are thrown. */
function tolerate(codes: readonly string[], action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (hasCode(error, ...codes)) return false;
    throw error;
  }
}

function lockedError(path: string, directory: string, { pid, host }: Holder): DedupError {
  const where = host === thisHost() ? '' : ` on ${host}; if that run has ended, remove ${directory}`;
  return new DedupError('ERR_DEDUP_STATE_LOCKED', `${path} is in use by process ${pid}${where}`);
}
