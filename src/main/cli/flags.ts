// The command's flags: their list, the help text made from it, and the parser.
import { UsageError } from './failure.js';

interface Flag {
  readonly short?: string;
  /** The name of the value that it takes. */
  readonly value?: string;
  /** The value can only follow `=`, and may be left out. */
  readonly isOptional?: boolean;
  readonly help: string;
}

const SECTIONS = {
  'Choose what to print': {
    keep: { value: 'WHICH', help: "each key's first (default) or last record; or unique, or repeated" },
    count: { short: 'c', help: "put its key's count before each record" },
    exclude: { short: 'x', value: 'FILE', help: "treat this file's records as seen; repeat for several" },
  },
  'Say when records are equal': {
    key: { short: 'k', value: 'NAME', help: 'by this column (name or number) or JSON path; repeat for several' },
    'ignore-case': { short: 'i', help: 'ignore case, in any script' },
    trim: { help: 'ignore white space at either end' },
    'keep-empty': { help: 'keep every record whose key is empty or null' },
  },
  'Read the input': {
    format: { short: 'f', value: 'FORMAT', help: 'lines, csv, tsv or jsonl (default: from the extension)' },
    delimiter: { short: 'd', value: 'C', help: 'between fields (default: detected among , ; tab |)' },
    quote: { value: 'STYLE', help: 'double (default), backslash or none' },
    'skip-lines': { value: 'N', help: 'exactly N lines stand above the header, and pass through' },
    'no-header': { help: 'the first row is data; --key takes column numbers, from 1' },
    'zero-terminated': { short: 'z', help: 'records end in NUL' },
    binary: { help: "CR, BOM and encodings are data, as in awk '!seen[$0]++'" },
    encoding: { value: 'NAME', help: 'of input that has no BOM and is not UTF-8' },
    'on-error': { value: 'ACTION', help: 'fail (default), keep or skip a malformed record' },
  },
  'Write files and reports': {
    output: { short: 'o', value: 'FILE', help: 'replaced only on success; may be an input' },
    duplicates: { short: 'D', value: 'FILE', help: 'write what was dropped' },
    stats: { value: 'json', isOptional: true, help: 'print totals on stderr' },
    progress: { help: 'show progress on stderr (default: on a terminal, for long runs)' },
    'no-progress': { help: 'never show it' },
  },
  'Remember between runs, or follow an endless stream': {
    state: { value: 'FILE', help: 'keep the keys in this file' },
    checkpoint: { value: 'DURATION', help: 'save the state this often, and at SIGINT or SIGTERM' },
    ttl: { value: 'DURATION', help: 'forget a key after 30s, 10m, 12h, 7d' },
    evict: { help: 'at --max-memory, forget the oldest keys and do not spill' },
  },
  'Share between machines': {
    redis: { value: 'URL', help: 'keep the keys in Redis (password: $DEDUPSTORE_REDIS_PASSWORD)' },
    namespace: { value: 'NAME', help: 'runs with the same name share' },
    'claim-id': { value: 'ID', help: 'a rerun gets again what this id had claimed' },
  },
  'Limit memory and threads': {
    'max-memory': { value: 'SIZE', help: 'past this (64M, 16G), continue on disk (default: 3/4 of memory)' },
    'temp-dir': { value: 'DIR', help: "where to continue (default: the system's)" },
    digest: { help: 'keep 128-bit digests, not keys: less memory, not exact' },
    threads: { short: 'j', value: 'N', help: 'default: the available cores' },
  },
  Other: {
    help: { short: 'h', help: 'print this help' },
    version: { short: 'V', help: 'print the version' },
  },
} satisfies Record<string, Record<string, Flag>>;

type Sections = typeof SECTIONS;
export type FlagName = { [Title in keyof Sections]: keyof Sections[Title] }[keyof Sections];

const FLAGS = new Map(Object.values(SECTIONS).flatMap((flags) => Object.entries(flags) as [FlagName, Flag][]));

export function helpText(): string {
  const line = ([name, { short, value, isOptional, help }]: [string, Flag]): string => {
    const operand = isOptional ? `[=${value}]` : ` ${value ?? ''}`;
    return `  ${`${short ? `-${short},` : '   '} --${name}${operand}`.padEnd(27)}${help}\n`;
  };
  const section = ([title, flags]: [string, object]): string =>
    `\n${title}:\n${Object.entries(flags).map(line).join('')}`;
  return `Usage: dedupstore [options] [file...]

Prints the first occurrence of each record, in input order, as it was written.
No file, or -, is standard input. Gzip, zstd and UTF-16 are recognised.
${Object.entries(SECTIONS).map(section).join('')}
Exit status: 0 success, 1 a failure, 2 wrong usage.

Examples:
  dedupstore words.txt                             each line once
  dedupstore -c --keep repeated words.txt          the lines that repeat, with counts
  dedupstore -k id --keep last orders.csv          the latest row for each id
  dedupstore -k user.id --state seen today.jsonl   the users that no earlier run saw
  tail -F app.log | dedupstore --state seen --checkpoint 10s --evict
`;
}

export interface Arguments {
  /** Every value of each flag that was given, in order. A flag with no value has ''. */
  readonly flags: Map<FlagName, string[]>;
  readonly files: string[];
}

function unknown(flag: string): UsageError {
  return new UsageError(`unknown option ${flag}. Try --help.`);
}

/** One word's flags, as [name, the value attached to it]. `-ik id` and `-j4` are two flags and one. */
function splitWord(word: string): [FlagName, string | undefined][] {
  if (word.startsWith('--')) {
    const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word) as string[];
    if (!FLAGS.has(name as FlagName)) throw unknown(`--${name}`);
    return [[name as FlagName, value]];
  }
  const [name, flag] = [...FLAGS].find(([, { short }]) => short === word[1]) ?? [];
  if (!name) throw unknown(word.slice(0, 2));
  const rest = word.slice(2);
  if (flag?.value || !rest) return [[name, rest || undefined]];
  return [[name, undefined], ...splitWord(`-${rest}`)];
}

export function parseArguments(argv: readonly string[]): Arguments {
  const parsed: Arguments = { flags: new Map(), files: [] };
  for (let next = 0; next < argv.length; ) {
    const word = argv[next++];
    if (word === '--') return { ...parsed, files: parsed.files.concat(argv.slice(next)) };
    if (word === '-' || !word.startsWith('-')) {
      parsed.files.push(word);
      continue;
    }
    for (const [name, attached] of splitWord(word)) {
      const flag = FLAGS.get(name) as Flag;
      if (!flag.value && attached !== undefined) throw new UsageError(`--${name} takes no value`);
      const needsValue = flag.value && !flag.isOptional;
      const value = attached ?? (needsValue ? argv[next++] : '');
      if (needsValue && !value) throw new UsageError(`--${name} needs a value: --${name} ${flag.value}`);
      parsed.flags.set(name, [...(parsed.flags.get(name) ?? []), value as string]);
    }
  }
  return parsed;
}
