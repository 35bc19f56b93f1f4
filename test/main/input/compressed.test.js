import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { DedupPool, DedupStore } from 'dedupstore';
import { describe, expect, test } from 'vitest';
import { loadPortableLibzstd } from '../../../src/shared/zstd/portable.js';
import { loadSystemLibzstd } from '../../../src/shared/zstd/system.js';
import { temporaryDirectory } from '../../support/files.js';
import { CLI, start } from '../../support/processes.js';
import { waitUntil } from '../../support/wait.js';
import { expectBytes, expectCase, generate } from '../cli/support.js';

const hex = (text) => Buffer.from(text, 'hex');
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

/** A frame of uncompressed blocks, with no checksum. */
function frame(text) {
  const bytes = Buffer.from(text);
  const parts = [hex('28b52ffd0058')];
  for (let at = 0; at === 0 || at < bytes.length; at += 1 << 17) {
    const block = bytes.subarray(at, at + (1 << 17));
    const header = Buffer.alloc(3);
    header.writeUIntLE((block.length << 3) | Number(at + block.length === bytes.length), 0, 3);
    parts.push(header, block);
  }
  return joined(...parts);
}

const SKIPPED = hex('532a4d1803000000616263');
/** What `zstd` makes of "alpha\nbeta\n" forty times and "gamma\n": a compressed block, and a checksum. */
const REAL = hex('28b52ffd0458c5000088616c7068610a626574610a67616d6d610a0100aa568b17ecbf5193');

const HAS_SYSTEM_LIBZSTD = /libzstd\.so\.1 /.test(spawnSync('/sbin/ldconfig', ['-p']).stdout);

async function throughPool(source, options) {
  const store = new DedupStore();
  const pool = new DedupPool(store, { threads: 1 });
  try {
    return await buffer(pool.dedupe(source, options));
  } finally {
    await pool.close();
    store.close();
  }
}

describe('zstd', () => {
  test.each([
    ['is known by its content', { args: ['in'], files: { in: REAL }, stdout: 'alpha\nbeta\ngamma\n' }],
    [
      'may have several frames, empty and skippable ones too',
      {
        stdin: joined(SKIPPED, frame('a\nbe'), frame(''), SKIPPED, frame('ta\na\n'), REAL, '\n'),
        stdout: 'a\nbeta\nalpha\ngamma\n',
      },
    ],
    [
      "hides no format's extension",
      { args: ['in.csv.zst'], files: { 'in.csv.zst': frame('a,b\n1,2\n"1",2\n') }, stdout: 'a,b\n1,2\n' },
    ],
    ['may hold UTF-16', { stdin: frame(Buffer.from('\ufeffé\né\n', 'utf16le')), stdout: '\ufeffé\n' }],
    ['is read under --binary', { args: ['--binary'], stdin: frame('a\r\na\n'), stdout: 'a\r\na\n' }],
    ['with a wrong checksum', { stdin: joined(REAL.subarray(0, -1), 'x'), status: 1, stderr: /checksum is wrong/ }],
    ['with other data after it', { stdin: joined(REAL, 'more text'), status: 1, stderr: /followed by other data/ }],
    [
      'that is cut short replaces no file',
      {
        args: ['in', '-o', 'out'],
        files: { in: joined(REAL, REAL.subarray(0, 20)), out: 'old\n' },
        status: 1,
        stderr: /in: the zstd data is truncated/,
      },
    ],
  ])('%s', (_, spec) => expectCase(spec));

  test('is refused wherever it is cut after its magic number', async () => {
    const store = new DedupStore();
    const pool = new DedupPool(store, { threads: 1 });
    for (let length = 4; length < REAL.length; length++) {
      await expect(buffer(pool.dedupe([REAL.subarray(0, length)])), `${length}`).rejects.toThrow(/is truncated/);
    }
    await pool.close();
    store.close();
  });

  test('may come a byte at a time', async () => {
    const pieces = Array.from(joined(REAL, SKIPPED, frame('delta\nbeta\n')), (byte) => Uint8Array.of(byte));
    expectBytes(await throughPool(pieces), 'alpha\nbeta\ngamma\ndelta\n');
  });

  test('is printed as its frames come', async () => {
    const child = start([process.execPath, CLI]);
    child.stdin.write(frame('a\na\n'));
    await waitUntil('the first frame is printed', () => child.printed() === 'a\n');
    child.stdin.end(frame('b\na\n'));
    expect(await child.ended).toMatchObject({ status: 0, stdout: 'a\nb\n' });
  });

  test.skipIf(spawnSync('zstd', ['-V']).error)('of many megabytes, as the zstd command writes it', async () => {
    const { input, kept } = generate(500_000, 200_000, (id) => `https://example.com/${id}/${'x'.repeat(id % 40)}\n`);
    const compressed = spawnSync('zstd', ['-c', '--long=24'], { input, maxBuffer: input.length }).stdout;
    await expectCase({ stdin: joined(compressed, compressed), stdout: kept });
    expectBytes(await throughPool(join(temporaryDirectory({ in: compressed }), 'in')), kept);
  });
});

test.for([
  ['in WebAssembly', loadPortableLibzstd, true],
  ['of the system', loadSystemLibzstd, HAS_SYSTEM_LIBZSTD],
])(
  'the libzstd %s decodes frames that are cut anywhere, and numbers its errors',
  async ([, load, isThere], { skip }) => {
    skip(!isThere, 'it is not installed');
    const libzstd = await load();
    const context = libzstd.createContext();
    const pieces = [
      REAL.subarray(0, 11),
      REAL.subarray(11),
      frame('x'.repeat(200_000)),
      joined(REAL.subarray(0, -1), 'x'),
    ];
    const results = pieces.map((piece) => {
      const output = Buffer.alloc(1 << 18);
      const result = libzstd.decode(context, new Uint8Array(piece), output);
      return result < 0 ? result : output.toString('utf8', 0, result);
    });
    libzstd.freeContext(context);
    expect(results).toEqual(['', `${'alpha\nbeta\n'.repeat(40)}gamma\n`, 'x'.repeat(200_000), -22]);
  },
);

test('a source may move the memory of a piece away, once the next is asked for', async () => {
  async function* moving() {
    for (const line of ['a\nb\n', 'a\nc\n', 'c\nd\n']) {
      const piece = new TextEncoder().encode(line);
      yield piece;
      structuredClone(piece.buffer, { transfer: [piece.buffer] });
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
  }
  expectBytes(await throughPool(moving()), 'a\nb\nc\nd\n');
});

test('zstd is read where koffi is not installed', async () => {
  const directory = temporaryDirectory({ in: REAL, 'package.json': '{ "type": "module" }' });
  cpSync(dirname(CLI), join(directory, 'dist'), { recursive: true, filter: (path) => !path.endsWith('types') });
  cpSync(join(CLI, '../../node_modules/zstddec'), join(directory, 'node_modules/zstddec'), { recursive: true });
  const child = start([process.execPath, join(directory, 'dist/cli.cjs'), join(directory, 'in')]);
  expect(await child.ended).toMatchObject({ status: 0, stdout: 'alpha\nbeta\ngamma\n' });
});

describe('several compressed files', () => {
  const { input, kept } = generate(120_000, 50_000, (id) => `${id}`.padEnd(59, '.').concat('\n'));
  const part = (index) => input.subarray(index * 20_000 * 60, (index + 1) * 20_000 * 60);
  const packers = [gzipSync, frame, gzipSync, (bytes) => bytes, frame, gzipSync];
  const files = Object.fromEntries(packers.map((pack, index) => [`f${index}`, pack(part(index))]));
  const args = Object.keys(files);

  test.each([[[]], [['--max-memory', '8M']]])('come out in their order, with %j', (flags) =>
    expectCase({ args, files, stdout: kept }, flags),
  );

  test('fail at the turn of the one that is damaged', async () => {
    const damaged = { ...files, f2: files.f2.subarray(0, -9) };
    const { bytes } = await expectCase({ args, files: damaged, status: 1, stderr: /f2: .*truncated/ });
    expectBytes(bytes, kept.subarray(0, bytes.length));
    expect(bytes.length).toBeGreaterThanOrEqual(60 * new Set(`${part(0)}${part(1)}`.match(/.*\n/g)).size);
  });
});
