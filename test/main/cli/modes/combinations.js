// Runs the command with a random choice of mode, format, flags, threads, cap and source, against a plain reference.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { SEED, seededRandom } from '../../../support/data.js';
import { temporaryDirectory } from '../../../support/files.js';
import { dedupstore } from '../../../support/processes.js';
import { load } from '../../../support/stores.js';
import { expectBytes } from '../support.js';

/** A record is `{ text, key }`. One without a key stands alone. */
function reference(records, seen, { keep, count }, separator) {
  const places = new Map();
  for (const [place, { key }] of records.entries()) places.get(key)?.push(place) ?? places.set(key, [place]);
  const [kept, dropped] = [[], []];
  for (const [place, { text, key }] of records.entries()) {
    const all = key === undefined ? [place] : places.get(key);
    const isChosen = place === all.at(keep === 'last' ? -1 : 0) && !seen.has(key);
    const fits = { unique: all.length === 1, repeated: all.length > 1 }[keep] ?? true;
    if (key === undefined || (isChosen && fits)) kept.push(count ? `${all.length}${separator}${text}` : text);
    else dropped.push(text);
  }
  return { kept, dropped };
}

const FORMATS = {
  lines: { write: (key) => `${key}\n` },
  zero: { flags: ['-z'], write: (key) => `${key}\0` },
  csv: {
    flags: ['-f', 'csv', '-k', 'id'],
    header: 'n,id,note\r\n',
    separator: ',',
    write: (key, n) => `${n},${n % 3 ? key : `"${key}"`},${n % 7 ? 'x' : `"a\n${n},b,c\n"`}\r\n`,
  },
  tsv: { flags: ['-f', 'tsv', '-k', 'id'], header: 'n\tid\n', write: (key, n) => `${n}\t${key}\n` },
  jsonl: { flags: ['-f', 'jsonl', '-k', 'id'], write: (key, n) => `{"n":${n},"id":"${key}"}\n` },
};

function draw(random, sizes, index) {
  const pick = (...choices) => choices[random(choices.length)];
  const sometimes = () => random(3) === 0;
  const choice = {
    format: pick(...Object.keys(FORMATS)),
    keep: pick('first', 'first', 'last', 'unique', 'repeated'),
    count: sometimes(),
    records: pick(...sizes),
    // Only a state of over 1 MiB is appended to.
    stateKeys: pick(undefined, undefined, 0, 50, 12_000, Math.max(...sizes)),
    excludedKeys: pick(0, 0, 30, Math.max(...sizes) >> 1),
    cap: pick(undefined, '8M', '8M', '20M'),
    threads: pick(1, 2, 5),
    source: pick('file', 'files', 'pipe'),
    ...Object.fromEntries(
      ['duplicates', 'digest', 'ignoreCase', 'trim', 'keepEmpty'].map((name) => [name, sometimes()]),
    ),
  };
  const isPlain = choice.keep === 'first' && !choice.count;
  const checkpoint = isPlain && choice.stateKeys !== undefined && random(2) === 0;
  return { ...choice, checkpoint, toFile: !checkpoint && index % 2 === 1 };
}

function recordsOf(choice, random, count, idOf) {
  const { format, ignoreCase, trim, keepEmpty } = choice;
  const { write, flags = [] } = FORMATS[format];
  return Array.from({ length: count }, (_, n) => {
    const oddity = flags.includes('-k') && n > 200 ? random(300) : -1;
    if (oddity === 0) return { text: write('', n), key: keepEmpty ? undefined : '' };
    if (oddity === 1 && format === 'jsonl') return { text: n % 2 ? '{"id":\n' : '{}\n', key: undefined };
    const id = idOf(n);
    const key = `key-${id}-`.padEnd(60 + (id % 90), 'abc');
    const spelled = ignoreCase && n % 2 ? key.toUpperCase() : key;
    return { text: write(trim && n % 5 === 0 ? ` ${spelled} ` : spelled, n), key };
  });
}

export async function expectCombination(index, sizes) {
  const random = seededRandom(SEED * 100_003 + index);
  const choice = draw(random, sizes, index);
  const { flags = [], header = '', separator = '\t' } = FORMATS[choice.format];
  const textOf = (records) => header + records.map(({ text }) => text).join('');
  const given = (isSet, ...args) => (isSet ? args : []);
  const ids = choice.records;
  const records = recordsOf(choice, random, ids, () => (random(4) ? random(ids) : random(20)));
  const saved = recordsOf(choice, random, choice.stateKeys ?? 0, (n) => 3 * n);
  const excluded = recordsOf(choice, random, choice.excludedKeys, (n) => 5 * n + 1);
  const half = choice.source === 'files' ? ids >> 1 : ids;
  const cwd = temporaryDirectory({
    a: textOf(records.slice(0, half)),
    b: textOf(records.slice(half)),
    excluded: textOf(excluded),
  });
  const common = [
    ...flags,
    ...['-j', `${choice.threads}`, '--on-error', 'keep', '--stats=json'],
    ...given(choice.cap, '--max-memory', choice.cap),
    ...given(choice.digest, '--digest'),
    ...given(choice.ignoreCase, '-i'),
    ...given(choice.trim, '--trim'),
    ...given(choice.keepEmpty, '--keep-empty'),
    ...given(choice.stateKeys !== undefined, '--state', 'state'),
  ];
  const args = [
    ...common,
    ...['--keep', choice.keep],
    ...given(choice.count, '-c'),
    ...given(choice.duplicates, '-D', 'dropped'),
    ...given(choice.toFile, '-o', 'kept'),
    ...given(choice.excludedKeys, '-x', 'excluded'),
    ...given(choice.checkpoint, '--checkpoint', '20ms'),
    ...{ file: ['a'], files: ['a', 'b'], pipe: [] }[choice.source],
  ];
  const context = `${JSON.stringify(choice)}\n${args.join(' ')}\n`;
  try {
    if (saved.length > 0) expect(await dedupstore(common, { cwd, input: textOf(saved) })).toMatchObject({ status: 0 });
    const { status, stderr, bytes } = await dedupstore(args, {
      cwd,
      input: choice.source === 'pipe' ? textOf(records) : '',
    });
    expect(status, stderr).toBe(0);
    const keysOf = (...lists) => new Set(lists.flat().flatMap(({ key }) => key ?? []));
    const { kept, dropped } = reference(records, keysOf(saved, excluded), choice, separator);
    expectBytes(
      choice.toFile ? readFileSync(join(cwd, 'kept')) : bytes,
      (header && choice.count ? `count${separator}` : '') + header + kept.join(''),
    );
    if (choice.duplicates) expectBytes(readFileSync(join(cwd, 'dropped')), header + dropped.join(''));
    expect(JSON.parse(stderr)).toMatchObject({ records: ids, kept: kept.length, duplicates: dropped.length });
    if (choice.stateKeys === undefined) return;
    const keys = [...keysOf(saved, excluded, records)];
    const state = await load(join(cwd, 'state'));
    expect([state.size, Number(readFileSync(join(cwd, 'state')).readBigUInt64LE(24))]).toEqual([
      keys.length,
      keys.length,
    ]);
    const again = await dedupstore([...common, 'a', 'b'], { cwd });
    expect(JSON.parse(again.stderr).kept).toBe(records.filter(({ key }) => key === undefined).length);
  } catch (error) {
    error.message = context + error.message;
    throw error;
  }
}
