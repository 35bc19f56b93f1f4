// Untidy files that are large enough for threads, chunk borders and spilling.
import { gzipSync } from 'node:zlib';
import { describe, test } from 'vitest';
import { expectCase, generate } from './support.js';

const PAD = 'x'.repeat(50);

/** The file's name, the flags, the header, a record, and the notice. */
const KINDS = {
  'TSV with no quoting': [
    'in.tsv',
    [],
    'id\tv\n',
    (id, n) => `${id}\t${['"So', 'it"', '"', '5" x', 'a'][n % 5].replace(/\w/, PAD)}\n`,
  ],
  'TSV from a spreadsheet': ['in.tsv', [], 'v\tid\tw\n', (id, n) => `"${n}\n\n""a"""\t${id}\t"${PAD}\nb"\r\n`],
  backslashes: [
    'in.csv',
    ['--quote', 'backslash'],
    'v,id\n',
    (id, n) => `${n % 2 ? `"\\"${PAD}\n1,\\\\"` : `${PAD}\\\n1\\,`},${id}\n`,
  ],
  'CR, with LF in cells': ['in.csv', [], 'id,v\r', (id) => `${id},"${PAD}\n1,2"\r`],
  'CR CR LF and BOMs': ['in.csv', [], 'id,v\r\r\n', (id, n) => `${n % 7 ? '' : '\ufeff'}"${id}","${PAD}"\r\r\n`],
  'wide rows': [
    'in.csv',
    [],
    'id,v\n',
    (id, n) => `${id},${PAD}${n >= 250_000 ? ',y' : ''}\n`,
    /line 250002, the first of 50000 /,
  ],
};

describe.each(['1', '2', '8'])('on %s threads', (threads) => {
  test.each(Object.entries(KINDS))('%s', async (_, [name, flags, header, write, stderr]) => {
    const { input, kept, dropped } = generate(300_000, 150_000, write);
    const [content, stdout, d] = [input, kept, dropped].map((bytes) => Buffer.concat([Buffer.from(header), bytes]));
    const args = ['-j', threads, '-k', 'id', '-D', 'd', ...flags];
    await expectCase({ args: [...args, name], files: { [name]: content }, stdout, stderr, writes: { d } });
    const stdin = Buffer.concat([gzipSync(content, { level: 1 }), Buffer.from('\n')]);
    await expectCase({ args, stdin, stdout, stderr, writes: { d } });
  });

  test.each([0, 250_000])('empty keys from record %i on are counted while spilling', (first) => {
    const isEmpty = (n) => n >= first && n % 50 === 0;
    const rows = Array.from({ length: 300_000 }, (_, n) => `${isEmpty(n) ? '' : `${n}${PAD}`},${n}\n`);
    const stdout = `id,n\n${rows.filter((_, n) => n === first || !isEmpty(n)).join('')}`;
    const args = ['-j', threads, '-k', 'id', '--max-memory', '8M', '--temp-dir', '.', 'in.csv'];
    const stderr = new RegExp(`dropped ${(300_000 - first) / 50 - 1} records`);
    return expectCase({ args, files: { 'in.csv': `id,n\n${rows.join('')}` }, stdout, stderr });
  });
});

test.each([
  ['CSV, skipped', ',', ['--on-error', 'skip'], '', /skipped 1 malformed/],
  ['CSV, kept', ',', ['--on-error', 'keep'], '1,"b\n', /kept 1 malformed/],
  ['TSV before a short row', '\t', [], '1,"b\n', undefined],
])('a stray quote 70 MB before the end of a pipe or a file: %s', async (_, delimiter, flags, stray, stderr) => {
  const filler = `2,${'x'.repeat(997)}\n`;
  const [stdin, stdout] = [
    `id,v\n0,a\n1,"b\n3\n${filler.repeat(70_000)}4,"c"\n`,
    `id,v\n0,a\n${stray}3\n${filler}4,"c"\n`,
  ].map((text) => text.replaceAll(',', delimiter));
  await expectCase({ args: ['-k', 'id', ...flags], stdin, stdout, stderr });
  await expectCase({ args: ['-k', 'id', ...flags, 'in'], files: { in: stdin }, stdout, stderr });
});
