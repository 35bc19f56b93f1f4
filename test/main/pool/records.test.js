// `dedupe` and `intern`.
import { createReadStream } from 'node:fs';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { DedupPool } from 'dedupstore';
import { describe, expect, test } from 'vitest';
import { piecesOf, sum } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { closedAfterTest, MIB, open, withCode } from '../../support/stores.js';
import { expectBytes, generate } from '../cli/support.js';

const lines = generate(200_000, 80_000, (id) => `é line ${id}\n`);
const readAll = async (stream) => Buffer.concat(await stream.toArray());

function openPool(threads = 2, options = {}) {
  const store = open(options);
  return { store, pool: closedAfterTest(new DedupPool(store, { threads })) };
}

async function handlesOf(batches) {
  const all = [];
  for await (const handles of batches) all.push([...handles]);
  return all.flat();
}

describe.each([1, 2, 5])('with %i threads', (threads) => {
  test('dedupe gives first occurrences in order, from every kind of source', async () => {
    const { store, pool } = openPool(threads);
    const path = temporaryFile('in', lines.input);
    for (const source of [
      path,
      pathToFileURL(path),
      createReadStream(path),
      piecesOf(lines.input, 1001),
      [gzipSync(lines.input)],
    ]) {
      store.flush();
      expectBytes(await readAll(pool.dedupe(source)), lines.kept);
      expect(store.size).toBe(lines.keptRecords);
    }
    expect(await readAll(pool.dedupe(path))).toHaveLength(0);
    store.verify();
  });

  test("intern gives one reference to each record's key, in order", async () => {
    const { store, pool } = openPool(threads);
    const ids = Array.from({ length: 100_000 }, (_, i) => `id "${(i * i) % 5003}"`);
    const rows = ids.map((id, i) => `"${i}\n1,2\n","${id.replaceAll('"', '""')}"\n`);
    const handles = await handlesOf(pool.intern(temporaryFile('in.csv', `n,id\n${rows.join('')}`), { key: 'id' }));
    expect(handles.length).toBe(ids.length);
    expect(handles.findIndex((handle, i) => store.text(handle) !== ids[i])).toBe(-1);
    store.releaseMany(handles);
    expect(store.size).toBe(0);
    store.verify();
  });
});

test('the record options are those of the command', async () => {
  const { pool } = openPool();
  const dedupe = async (text, options) =>
    String(await readAll(pool.dedupe(piecesOf(Buffer.from(text, 'latin1'), 1), options)));
  expect(await dedupe('Title\nid;v\n A;1\na;2\n', { key: 'id', trim: true, ignoreCase: true })).toBe(
    'Title\nid;v\n A;1\n',
  );
  expect(await dedupe('1:x\n2:x\n', { delimiter: ':', header: false, key: 2 })).toBe('1:x\n');
  expect(await dedupe('{"a":1,"b":2}\n{\n{"b":2,"a":1}\n', { key: ['a', 'b'], onError: 'skip' })).toBe(
    '{"a":1,"b":2}\n',
  );
  expect(await dedupe('\xe9\r\n\xe9\n', { encoding: 'latin1' })).toBe('é\r\n');
  expect(await dedupe('z\r\nz\n', { binary: true })).toBe('z\r\nz\n');
});

test('onNotice gets what the command would announce, in the words of the options', async () => {
  const { store, pool } = openPool();
  const notices = [];
  const options = { key: 'id', onNotice: (notice) => notices.push(notice) };
  const text = 'Title\nid,v\n,"a\\"b"\n,c\n';
  await readAll(pool.dedupe([text], { ...options, quote: 'backslash' }));
  expect(notices.splice(0)).toEqual([
    { code: 'DEDUP_GUESSED_HEADER', message: expect.stringContaining('skipLines: 1') },
    { code: 'DEDUP_EMPTY_KEYS', message: expect.stringMatching(/dropped 1 record .*keepEmpty: true/) },
  ]);
  const settled = { ...options, quote: 'none', skipLines: 1 };
  expect(String(await readAll(pool.dedupe([text], { ...settled, keepEmpty: true })))).toBe(text);
  expect((await handlesOf(pool.intern([text], settled))).map((handle) => store.text(handle))).toEqual(['', '']);
  expect(notices).toEqual([]);
});

test('a source may yield strings, cut anywhere, which are not decoded again', async () => {
  const { pool } = openPool();
  const source = [...'😀\n😀\né\n'.split(''), '\ud83d', Buffer.from('\n'), '\ud83e'];
  const lone = Buffer.from('eda0bd0aeda0be0a', 'hex');
  expect(await readAll(pool.dedupe(source))).toEqual(Buffer.concat([Buffer.from('😀\né\n'), lone]));
  expect(String(await readAll(pool.dedupe(['ü\nü\n'], { encoding: 'latin1' })))).toBe('ü\n');
  await expect(readAll(pool.dedupe([Buffer.from('a\n'), 'ö\n'], { encoding: 'latin1' }))).rejects.toThrow(TypeError);
});

test('jobs that run side by side give each record once between them', async () => {
  const { store, pool } = openPool(3);
  const path = temporaryFile('in', lines.input);
  const outputs = await Promise.all([path, path, [lines.input]].map((source) => readAll(pool.dedupe(source))));
  const sorted = (bytes) => String(bytes).split('\n').sort().join('\n');
  expect(sorted(Buffer.concat(outputs)) === sorted(lines.kept)).toBe(true);
  store.verify();
});

test('a reader that waits holds up the source', async () => {
  const { pool } = openPool();
  let pulledBytes = 0;
  function* endless() {
    for (let piece = 0; ; piece++) {
      const bytes = Buffer.from(`${piece}`.padEnd(9999).concat('\n'));
      pulledBytes += bytes.length;
      yield bytes;
    }
  }
  const stream = pool.dedupe(endless());
  await stream[Symbol.asyncIterator]().next();
  await sleep(500);
  expect(pulledBytes).toBeLessThan(8 * MIB);
  stream.destroy();
});

test('progress counts up to the totals', async () => {
  const reports = [];
  await readAll(
    openPool().pool.dedupe(temporaryFile('in', lines.input), { onProgress: (report) => reports.push(report) }),
  );
  expect(reports.length).toBeGreaterThan(2);
  const { length } = lines.input;
  expect(reports.at(-1)).toMatchObject({
    bytes: length,
    totalBytes: length,
    records: 200_000,
    kept: lines.keptRecords,
  });
});

test('a signal ends a job that waits for its source', async () => {
  const { pool } = openPool();
  const [source, controller] = [new PassThrough(), new AbortController()];
  source.write('a\n');
  const stream = pool.dedupe(source, { signal: controller.signal }).once('data', () => controller.abort());
  await expect(new Promise((_, reject) => stream.on('error', reject))).rejects.toMatchObject({ name: 'AbortError' });
  expect(source.destroyed).toBe(true);
});

test('an intern that is left early keeps no references but those it gave', async () => {
  const { store, pool } = openPool(3);
  for await (const handles of pool.intern(temporaryFile('in', lines.input))) {
    store.releaseMany(handles);
    break;
  }
  expect(store.size).toBe(0);
});

test('when the store fills up, the keys that were added are those of the records that came out', async () => {
  const { store, pool } = openPool(3, { maxBytes: 8 * MIB });
  const { input, kept } = generate(200_000, 200_000, (id) => `${`${id}`.padEnd(99, '.')}\n`);
  const pieces = [];
  const read = async () => {
    for await (const piece of pool.dedupe(temporaryFile('in', input))) pieces.push(await sleep(20, piece));
  };
  await expect(read()).rejects.toThrow(withCode('FULL'));
  expect(sum(pieces.map((piece) => piece.length))).toBe(store.size * 100);
  expectBytes(Buffer.concat(pieces), kept.subarray(0, store.size * 100));
  store.verify();
});

test('the records before a malformed one come out, however slow the reader', async () => {
  const { pool } = openPool();
  const pieces = [];
  const read = async () => {
    const stream = pool.dedupe([Buffer.from('1\n2\n1\n{\n3\n')], { format: 'jsonl' });
    stream.read(0);
    await sleep(500);
    for await (const piece of stream) pieces.push(piece);
  };
  await expect(read()).rejects.toMatchObject({
    code: 'ERR_DEDUP_BAD_INPUT',
    message: expect.stringContaining('line 4'),
  });
  expect(pieces.join('')).toBe('1\n2\n');
});

test('a source that fails, fails the job', async () => {
  const { pool } = openPool(1);
  for (const source of ['no-such-file', createReadStream('no-such-file')]) {
    await expect(readAll(pool.dedupe(source))).rejects.toMatchObject({ code: 'ENOENT' });
  }
  await expect(readAll(pool.dedupe([7]))).rejects.toThrow(TypeError);
});
