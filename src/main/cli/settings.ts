// Checks the flags, alone and together, before anything is read or written.

import { MAX_STORE_BYTES, MIN_STORE_BYTES } from '../../shared/memory/reserve.js';
import type { Keep, Rule } from '../../shared/records/replay.js';
import type { Format, OnError, Quote } from '../../shared/records/types.js';
import type { Notice } from '../input/notices.js';
import { checkRecordOptions, type Reading, type Spell } from '../input/options.js';
import { UsageError, warn, writeToStderr } from './failure.js';
import type { Arguments, FlagName } from './flags.js';

const SIZE_UNITS: Record<string, number> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const DURATION_UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 60e3, h: 3600e3, d: 86400e3, w: 604800e3 };

const KEEPS: readonly Keep[] = ['first', 'last', 'unique', 'repeated'];

const FORGETS = 'a key that is forgotten would lose its count and its place';
/** Why each cannot go with `--count`, or with a `--keep` other than `first`. */
const NEEDS_EARLY_VERDICTS: [FlagName, string][] = [
  ['ttl', FORGETS],
  ['evict', FORGETS],
  ['redis', 'Redis tells only who was first'],
  ['checkpoint', 'no record is written before the input ends'],
];
const NEEDS: [FlagName, FlagName][] = [
  ['redis', 'namespace'],
  ['namespace', 'redis'],
  ['claim-id', 'redis'],
  ['checkpoint', 'state'],
];
/** With these, an answer depends on when it is given. */
const CANNOT_SPILL: FlagName[] = ['ttl', 'evict', 'redis'];

export interface Settings {
  readonly files: readonly string[];
  readonly excludes: readonly string[];
  readonly reading: Reading;
  /** With `--stats=json`, stderr is one JSON value, so notices wait here for it. */
  readonly notices: readonly Notice[];
  readonly output: string | undefined;
  readonly duplicates: string | undefined;
  readonly rule: Rule;
  readonly state: string | undefined;
  readonly checkpointMs: number | undefined;
  readonly ttlMs: number | undefined;
  readonly evict: boolean;
  readonly digest: true | undefined;
  readonly redis: { url: string; namespace: string; claimId: string | undefined } | undefined;
  readonly threads: number | undefined;
  readonly maxBytes: number | undefined;
  readonly tempDir: string | undefined;
  /** The flag that rules out spilling, if any. */
  readonly spillBlocker: string | undefined;
  readonly stats: 'text' | 'json' | undefined;
  /** Absent when the terminal decides. */
  readonly progress: boolean | undefined;
}

const spellAsFlag: Spell = (option, value) => {
  const name = option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  if (value === false) return `--no-${name}`;
  return value === undefined || value === true ? `--${name}` : `--${name} ${value}`;
};

function parseSize(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b)?$/.exec(text.toLowerCase()) ?? [];
  const sizeBytes = Math.floor(Number(amount) * SIZE_UNITS[unit]);
  if (sizeBytes >= MIN_STORE_BYTES && sizeBytes <= MAX_STORE_BYTES) return sizeBytes;
  throw new UsageError(`--max-memory must be a size of at least 8M and at most 256G, such as 64M or 2G, not "${text}"`);
}

function parseDuration(text: string, flag: FlagName): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(ms|[smhdw])$/.exec(text) ?? [];
  const durationMs = Math.ceil(Number(amount) * DURATION_UNITS[unit]);
  if (durationMs > 0 && Number.isSafeInteger(durationMs)) return durationMs;
  throw new UsageError(`--${flag} must be a duration such as 500ms, 30s, 10m, 12h or 7d, not "${text}"`);
}

function parseKeep(text: string): Keep {
  if (KEEPS.includes(text as Keep)) return text as Keep;
  throw new UsageError(`--keep must be one of ${KEEPS.join(', ')}, not "${text}"`);
}

function parseThreads(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new UsageError(`--threads must be a whole number from 1, not "${text}"`);
}

function parseStats(text: string): Settings['stats'] {
  if (text === '' || text === 'json') return text || 'text';
  throw new UsageError(`--stats takes only =json, not "${text}"`);
}

function parseSkipLines(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new UsageError(`--skip-lines must be a whole number from 0, not "${text}"`);
}

function announce({ message }: Notice): void {
  // A line of progress may be on the terminal.
  if ((require('node:tty') as typeof import('node:tty')).isatty(2)) writeToStderr('\r\x1b[K');
  warn(message);
}

function readingOf({ flags }: Arguments, onNotice: (notice: Notice) => void): Reading {
  const last = (name: FlagName): string | undefined => flags.get(name)?.at(-1);
  const options = {
    format: last('format') as Format | undefined,
    key: flags.get('key'),
    delimiter: last('delimiter'),
    header: !flags.has('no-header'),
    quote: last('quote') as Quote | undefined,
    skipLines: flags.get('skip-lines')?.map(parseSkipLines).at(-1),
    keepEmpty: flags.has('keep-empty'),
    ignoreCase: flags.has('ignore-case'),
    trim: flags.has('trim'),
    zeroTerminated: flags.has('zero-terminated'),
    binary: flags.has('binary'),
    encoding: last('encoding'),
    onError: last('on-error') as OnError | undefined,
    onNotice,
  };
  try {
    return checkRecordOptions(options, spellAsFlag);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

function checkTogether({ flags }: Arguments, { keep, isCounted }: Rule): void {
  const refuse = (one: string, other: string, reason: string): never => {
    throw new UsageError(`${one} cannot be used with ${other}: ${reason}`);
  };
  const late = keep === 'first' ? isCounted && '--count' : `--keep ${keep}`;
  for (const [name, reason] of NEEDS_EARLY_VERDICTS) if (late && flags.has(name)) refuse(late, `--${name}`, reason);
  if (flags.has('state') && flags.has('redis')) refuse('--state', '--redis', 'Redis keeps the keys');
  if (flags.has('checkpoint') && (flags.get('output')?.at(-1) ?? '-') !== '-') {
    refuse(
      '--checkpoint',
      '--output',
      'a file takes its place only at the end. Use standard output, with >> for a file.',
    );
  }
  for (const [one, other] of NEEDS) {
    if (flags.has(one) && !flags.has(other)) throw new UsageError(`--${one} needs --${other}`);
  }
}

export function settingsOf(args: Arguments): Settings {
  const { flags, files } = args;
  const last = (name: FlagName): string | undefined => flags.get(name)?.at(-1);
  const parsed = <T>(name: FlagName, parse: (text: string, name: FlagName) => T): T | undefined =>
    flags
      .get(name)
      ?.map((text) => parse(text, name))
      .at(-1);
  const rule = { keep: parsed('keep', parseKeep) ?? 'first', isCounted: flags.has('count') };
  checkTogether(args, rule);
  const stats = parsed('stats', parseStats);
  const notices: Notice[] = [];
  return {
    files: files.length > 0 ? files : ['-'],
    excludes: flags.get('exclude') ?? [],
    reading: readingOf(args, stats === 'json' ? (notice) => notices.push(notice) : announce),
    notices,
    output: last('output'),
    duplicates: last('duplicates'),
    rule,
    state: last('state'),
    checkpointMs: parsed('checkpoint', parseDuration),
    ttlMs: parsed('ttl', parseDuration),
    evict: flags.has('evict'),
    digest: flags.has('digest') || undefined,
    redis: parsed('redis', (url) => ({ url, namespace: last('namespace') as string, claimId: last('claim-id') })),
    threads: parsed('threads', parseThreads),
    maxBytes: parsed('max-memory', parseSize),
    tempDir: last('temp-dir'),
    spillBlocker: CANNOT_SPILL.find((name) => flags.has(name)),
    stats,
    progress: flags.has('no-progress') ? false : flags.has('progress') || undefined,
  };
}
