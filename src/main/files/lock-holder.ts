// The process that made an entry of a lock, as the entry's name tells it:
//
//   <pid>-<start time>-<12 random digits><32 of the boot id><8 of the PID namespace>@<host>
//
// The digits are hexadecimal, and zeros where unknown. Version 0.1 writes only the random ones, and reads either form.
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { fillRandom } from '../../shared/random.js';
import { hasCode, ifPossible } from './system-errors.js';

const NAME =
  /^(?<pid>\d+)-(?<startTime>\d*)-(?:[\da-f]{12}(?<boot>[\da-f]{32})(?<pids>[\da-f]{8})|[\da-f]+)@(?<host>.*)$/;
const isLinux = process.platform === 'linux';

export interface Holder {
  readonly pid: string;
  readonly startTime: string;
  /** Equal for the processes of one running kernel. Absent from an entry of version 0.1, which gives no signs of life. */
  readonly boot?: string;
  /** The PID namespace. */
  readonly pids?: string;
  readonly host: string;
}

export const holderNamed = (name: string): Holder | undefined => NAME.exec(name)?.groups as Holder | undefined;

/** No two calls give the same name. */
export function newName({ pid, startTime, boot, pids, host }: Holder): string {
  const random = Buffer.from(fillRandom(new Uint8Array(6))).toString('hex');
  return `${pid}-${startTime}-${random}${boot}${pids}@${host}`;
}

export function thisProcess(): Holder {
  const boot = ifPossible(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').replace(/[^\da-f]/g, ''));
  const pids = ifPossible(() => Number(readlinkSync('/proc/self/ns/pid').replace(/\D/g, '')).toString(16));
  return {
    pid: String(process.pid),
    startTime: startTimeOf(process.pid) ?? '',
    boot: (boot ?? '').padStart(32, '0').slice(-32),
    pids: (pids ?? '').padStart(8, '0').slice(-8),
    host: encodeURIComponent(hostname()),
  };
}

/** On Linux, tells a process from a later one with the same id. A zombie matches no holder. */
function startTimeOf(pid: number): string | undefined {
  return ifPossible(() => {
    // A /proc that was mounted in another PID namespace has other processes under these numbers.
    if (readlinkSync('/proc/self') !== String(process.pid)) return undefined;
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? 'zombie' : fields[19];
  });
}

const isKnown = (digits = ''): boolean => /[^0]/.test(digits);

export const shareKernel = (one: Holder, other: Holder): boolean => isKnown(one.boot) && one.boot === other.boot;

/** Whether a process id means the same to both. */
export function shareProcessIds(one: Holder, other: Holder): boolean {
  if (!isLinux) return one.host === other.host;
  return shareKernel(one, other) && isKnown(one.pids) && one.pids === other.pids;
}

/** For a holder whose process id means the same here. Undefined if the id is in use, but perhaps by a later process. */
export function isRunning({ pid, startTime }: Holder): boolean | undefined {
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (hasCode(error, 'ESRCH')) return false;
  }
  if (!isLinux) return true;
  const current = startTimeOf(Number(pid));
  return current === undefined || startTime === '' ? undefined : current === startTime;
}
