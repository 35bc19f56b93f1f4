// What the workloads hold. A recipe draws an id for each line from a seeded generator, and writes the id as a key.
// Different ids give different keys, so the right output follows from the ids alone, with no deduplicator to trust.
import type { Check } from './fingerprints.js';

export type RecordFormat = 'csv' | 'jsonl';

/** Chooses a line's id, from 0 up to `idCount`. */
type Draw = (line: number, idCount: number) => number;

/** Writes a line, without its newline, at `at`. Returns where it ends. */
type Write = (bytes: Buffer, at: number, id: number, line: number) => number;

export interface Recipe {
  lines: number;
  idCount: number;
  draw: Draw;
  write: Write;
  /** `--scale` leaves it as it is. */
  fixedSize?: boolean;
  /** The default is `txt`. */
  extension?: RecordFormat;
  header?: string;
  /** The fingerprints to take of the right output. The default is those for lines. */
  checks?: Check[];
}

const MILLION = 1_000_000;
const ALPHABET = Buffer.from('0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_');
const WORDS = 'archive billing catalog delivery events features gallery history images journal kitchen library'.split(
  ' ',
);

/** One to one on 32-bit numbers. */
export function scramble(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return (x ^ (x >>> 16)) >>> 0;
}

const random = (line: number): number => scramble(line + 0x9e3779b9) / 2 ** 32;
const uniform: Draw = (line, idCount) => Math.floor(random(line) * idCount);
/** Id n is drawn about 1/n as often as id 1. */
const zipf: Draw = (line, idCount) => Math.floor(idCount ** random(line)) - 1;

function writeDigits(bytes: Uint8Array, at: number, value: number, count: number): number {
  for (let i = 0; i < count; i++) bytes[at + i] = ALPHABET[(value >>> (6 * i)) & 63];
  return at + count;
}

export function writeKey12(bytes: Uint8Array, at: number, id: number): number {
  return writeDigits(bytes, writeDigits(bytes, at, scramble(id), 6), scramble(~id), 6);
}

function writeKey5(bytes: Uint8Array, at: number, id: number): number {
  return writeDigits(bytes, at, Math.imul(id, 0x2545f491) & (2 ** 30 - 1), 5);
}

const word = (value: number): string => WORDS[value % WORDS.length];
const URL_STARTS = Array.from({ length: WORDS.length ** 3 }, (_, i) => {
  const [host, first, second] = [1, WORDS.length, WORDS.length ** 2].map((unit) => word(Math.floor(i / unit)));
  return Buffer.from(`https://www.${host}.example.com/${first}/${second}/index.html?item=`);
});

function writeUrl(bytes: Uint8Array, at: number, id: number): number {
  const start = URL_STARTS[scramble(id + 1) % URL_STARTS.length];
  bytes.set(start, at);
  return writeKey12(bytes, at + start.length, id);
}

const quote = (field: string): string => (/[,"]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);

const NOTES = Array.from({ length: 100 }, (_, i) => {
  const words = Array.from({ length: 6 + (i % 9) }, (_, k) => word(scramble(16 * i + k))).join(' ');
  if (i % 20 === 0) return `${words} said "très bien"`;
  return i % 4 === 0 ? `${words}, and more` : words;
});

/** A gigabyte of events. Those with one id differ in every other field. */
function events(format: RecordFormat, bytesPerRecord: number): Recipe {
  const notes = NOTES.map((note) => (format === 'csv' ? quote(note) : JSON.stringify(note)));
  return {
    extension: format,
    header: format === 'jsonl' ? '' : 'time,user,id,page,amount,note\n',
    lines: Math.ceil(1e9 / bytesPerRecord),
    idCount: MILLION / 2,
    draw: uniform,
    checks: ['ordered', 'ids'],
    write(bytes, at, id, line) {
      const noise = scramble(line);
      const [time, user, key] = [`17${1e10 + line}`, `user${noise % 99_991}`, `ev-${scramble(id).toString(36)}`];
      const [page, amount] = [`/${word(noise)}/${word(noise >>> 8)}`, `${noise % 997}.${10 + (noise % 89)}`];
      const note = notes[noise % notes.length];
      const record =
        format === 'jsonl'
          ? `{"time":${time},"user":"${user}","id":"${key}","page":"${page}","amount":${amount},"note":${note}}`
          : `${time},${user},${key},${page},${amount},${note}`;
      return at + bytes.write(record, at);
    },
  };
}

const lines = (count: number, idCount: number, draw: Draw, write: Write): Recipe => ({
  lines: count,
  idCount,
  draw,
  write,
});
/** Every `every`th line has a new id, and the others repeat an earlier one. */
const newEvery =
  (every: number): Draw =>
  (line) =>
    line % every ? uniform(line, Math.ceil(line / every)) : line / every;

export const RECIPES = {
  unique: { title: '12-byte keys, all new', ...lines(10 * MILLION, 10 * MILLION, (line) => line, writeKey12) },
  short: { title: '5-byte keys, 1M distinct', ...lines(10 * MILLION, MILLION, uniform, writeKey5) },
  urls: { title: '75-byte URLs, skewed', ...lines(10 * MILLION, 10 * MILLION, zipf, writeUrl) },
  hot: { title: 'one hot key', ...lines(10 * MILLION, 1, () => 0, writeKey12) },
  tiny: { ...lines(10, 5, uniform, writeKey12), fixedSize: true },
  spill: { ...lines(20 * MILLION, 10 * MILLION, newEvery(2), writeKey12), checks: ['ordered'] },
  huge: { ...lines(200 * MILLION, 200 * MILLION, (line) => line, writeKey12), checks: ['ordered'] },
  scattered: lines(200_000, 100_000, newEvery(2), writeKey12),
  repeats: lines(5 * MILLION, MILLION / 2, newEvery(10), writeKey12),
  csv: events('csv', 141),
  jsonl: events('jsonl', 192),
} satisfies Record<string, Recipe & { title?: string }>;

export type RecipeName = keyof typeof RECIPES;
