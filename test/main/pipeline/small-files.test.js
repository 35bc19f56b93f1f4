// Small files share chunks, and compressed ones never do. So the same files, gzipped under the same names, are the reference.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { runs, SEED, seededRandom } from '../../support/data.js';
import { temporaryDirectory } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';
import { expectCase, generate } from '../cli/support.js';

const KINDS = {
  lines: { name: 'txt', row: (id) => `line ${id}`, odd: ['"a\nb",c', '[', '{"a":1}', ' ', 'a\0b'] },
  csv: {
    name: 'csv',
    flags: ['-k', 'id'],
    header: 'n,id',
    row: (id, n) => `${n},${id}`,
    odd: ['1,"a\nb"', '1,"open', '1,2,3', '1', '1,', 'n,id', '# remark', '1;2'],
  },
  tsv: { name: 'tsv', header: 'n\tid', row: (id) => `x\t${id}`, odd: ['1\t"So it', '1\t"a\nb"', '1\t2\t3', '"\t"'] },
  bare: { name: 'csv', flags: ['--no-header', '-k', '2'], row: (id, n) => `${n},${id}`, odd: ['1;2;3', '1', '1,"a'] },
  jsonl: {
    name: 'jsonl',
    flags: ['-k', 'id'],
    row: (id, n) => `{"n":${n},"id":${id}}`,
    odd: ['{"id":', '{}', '{"id":null}', '[1]'],
  },
};
const MODES = [[], ['-c'], ['--keep', 'last'], ['-D', '/dev/stderr'], ['--keep-empty']];

function drawFile({ header, row, odd }, random) {
  const rarely = () => random(12) === 0;
  const rows = Array.from({ length: random(6) }, (_, n) => row(random(150), n));
  if (rarely()) rows.splice(random(rows.length + 1), 0, [...odd, ''][random(odd.length + 1)]);
  const ending = rarely() ? ['\r\n', '\r\n', '\r'][random(3)] : '\n';
  const text = [header ?? [], rows].flat().join(ending) + (rarely() ? '' : ending);
  if (rarely()) return random(2) ? '' : Buffer.from(`\ufeff${text}`, random(3) ? 'utf8' : 'utf16le');
  return text;
}

test.each([...Array(runs(10).numRuns).keys()])(
  'a series of untidy small files reads as each alone does, %i',
  async (n) => {
    const random = seededRandom(SEED * 1009 + n);
    const kind = Object.values(KINDS)[n % Object.keys(KINDS).length];
    const files = Array.from({ length: 120 }, (_, index) => [`${index}.${kind.name}`, drawFile(kind, random)]);
    const flags = [
      ...(kind.flags ?? []),
      ...MODES[random(MODES.length)],
      '--on-error',
      ['skip', 'keep', 'fail'][random(3)],
    ];
    const [shared, alone] = await Promise.all(
      [(text) => text, gzipSync].map(async (pack) => {
        const cwd = temporaryDirectory(Object.fromEntries(files.map(([name, text]) => [name, pack(text)])));
        const { status, stdout, stderr } = await dedupstore([...flags, ...files.map(([name]) => name)], { cwd });
        return { status, stdout, stderr: stderr.split('\n').sort() };
      }),
    );
    expect(shared).toEqual(alone);
    expect(`${shared.stdout}${shared.stderr}`).not.toBe('');
  },
);

test('small files that fill many chunks keep their order, on several threads', () => {
  const { input, kept } = generate(200_000, 90_000, (id) => `${id}`.padEnd(49, '.').concat('\n'));
  const files = Object.fromEntries(
    Array.from({ length: 400 }, (_, index) => [`f${index}`, input.subarray(index * 25_000, (index + 1) * 25_000 - 1)]),
  );
  return expectCase({ args: ['-j', '2', ...Object.keys(files)], files, stdout: kept });
});

test('a fault in one of them is named by its own file and line', () =>
  expectCase({
    args: ['-k', 'id', 'a.jsonl', 'b.jsonl', 'c.jsonl'],
    files: { 'a.jsonl': '{"id":1}\n', 'b.jsonl': '{"id":2}\n', 'c.jsonl': '{"id":3}\n{"id"\n' },
    stdout: '{"id":1}\n{"id":2}\n{"id":3}\n',
    status: 1,
    stderr: /c\.jsonl, line 2/,
  }));
