// `dedupeTo` is all or nothing, and a `dedupe` stream that is destroyed takes back what nobody read.
import { once } from 'node:events';
import { createWriteStream, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { PassThrough } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { DedupPool, DedupStore } from 'dedupstore';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { numbered, piecesOf, sum } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { evaluate } from '../../support/processes.js';
import { MIB } from '../../support/stores.js';
import { expectBytes } from '../cli/support.js';
import { collector, expectRetryGivesAll, expectSize, KEPT, lines, linesOf, NEW, OLD } from './undo.js';

const store = new DedupStore({ maxBytes: 12 * MIB });
const pool = new DedupPool(store, { threads: 2 });

beforeEach(() => {
  store.flush();
  store.addMany(OLD);
});
afterAll(() => pool.close());

describe('dedupeTo', () => {
  test('writes to a path, a URL, a gzip file or a stream, and resolves with the last totals', async () => {
    const source = temporaryFile('in', lines.input);
    const [path, gzip] = [temporaryFile('out', 'old'), temporaryFile('out.gz')];
    for (const destination of [() => path, () => pathToFileURL(path), () => createWriteStream(path), () => gzip]) {
      let last;
      const to = destination();
      const totals = await pool.dedupeTo(source, to, { onProgress: (totals) => (last = totals) });
      expect(totals).toEqual(last);
      expect(totals).toMatchObject({ bytes: lines.input.length, records: 15_000, kept: NEW.length });
      expectBytes(to === gzip ? gunzipSync(readFileSync(gzip)) : readFileSync(path), KEPT);
      expect(store.deleteMany(NEW)).toBe(NEW.length);
    }
    await pool.dedupeTo(source, source);
    expectBytes(readFileSync(source), KEPT);
    expect(await pool.dedupeTo([], path)).toMatchObject({ bytes: 0, records: 0, kept: 0 });
    expect(readFileSync(path, 'utf8')).toBe('');
  });

  const lateIn = (act) => ({ onProgress: ({ kept }) => kept > 5000 && act() });
  const fail = () => {
    throw new Error('out of order');
  };
  const FAILURES = {
    'a source that fails': () => ({
      source: (function* () {
        yield* piecesOf(lines.input, MIB);
        fail();
      })(),
      error: { message: 'out of order' },
    }),
    'an abort': () => {
      const controller = new AbortController();
      return {
        options: { signal: controller.signal, ...lateIn(() => controller.abort()) },
        error: { name: 'AbortError' },
      };
    },
    'an abort at the last chunk': () => {
      const controller = new AbortController();
      const onProgress = ({ kept }) => kept === NEW.length && controller.abort();
      return { options: { signal: controller.signal, onProgress }, error: { name: 'AbortError' } };
    },
    'an onProgress that throws': () => ({ options: lateIn(fail), error: { message: 'out of order' } }),
    'malformed input': () => ({
      source: [lines.input, '"never closed\n'],
      options: { format: 'csv', header: false, key: 1 },
      error: { code: 'ERR_DEDUP_BAD_INPUT' },
    }),
    'a full store': () => ({
      source: [lines.input, numbered(9000, '.'.repeat(1000)).join('\n')],
      error: { code: 'ERR_DEDUP_FULL' },
    }),
  };

  test.each(Object.keys(FAILURES))('%s leaves the store and the file as they were', async (name) => {
    const path = temporaryFile('out', 'old');
    for (const destination of [path, collector()]) {
      const { source = [lines.input], options, error } = FAILURES[name]();
      await expect(pool.dedupeTo(source, destination, options)).rejects.toMatchObject(error);
      expect(sum(store.hasMany(NEW))).toBe(0);
    }
    expect([readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([['out'], 'old']);
    await expectRetryGivesAll(store, pool);
  });

  test('a write that fails leaves every key new', async () => {
    await expect(pool.dedupeTo([lines.input], collector(3))).rejects.toThrow('disk full');
    await expectRetryGivesAll(store, pool);
  });

  test('an undo leaves the keys of a job that ran beside it', async () => {
    const other = collector();
    const [failed] = await Promise.allSettled([
      pool.dedupeTo([lines.input], collector(3)),
      pool.dedupeTo([lines.input], other),
    ]);
    const written = linesOf(other.written());
    if (failed.status === 'rejected') expect(sum(store.hasMany(NEW))).toBe(written.length);
    expect(store.hasMany(written).includes(0)).toBe(false);
  });
});

describe('a dedupe stream', () => {
  test.each([0, 1, 301, 302, 303, 1_500_000, KEPT.length - 1, KEPT.length])(
    'that is destroyed after %i bytes keeps the keys of whole records that were read',
    async (readBytes) => {
      const stream = pool.dedupe([lines.input]);
      for (let left = readBytes; left > 0; ) {
        if (stream.readableLength === 0) await once(stream, 'readable');
        left -= stream.read(Math.min(left, stream.readableLength))?.length ?? 0;
      }
      stream.destroy();
      const read = linesOf(KEPT.subarray(0, readBytes)).length;
      expect(store.hasMany(NEW).findIndex((found, i) => found !== Number(i < read))).toBe(-1);
      await once(stream, 'close');
      await expectSize(store, OLD.length + read);
    },
  );

  test.each([undefined, 'utf8', 'latin1', 'hex'])(
    'that a loop leaves, as %s, gives the rest to a retry',
    async (encoding) => {
      const pieces = [];
      const stream = pool.dedupe([lines.input]);
      if (encoding) stream.setEncoding(encoding);
      for await (const piece of stream) if (pieces.push(Buffer.from(piece, encoding)) === 2) break;
      expectBytes(Buffer.concat([...pieces, ...(await pool.dedupe([lines.input]).toArray())]), KEPT);
    },
  );

  test.each([1, 3])('in a pipeline whose write %i fails gives a retry all that the writer never got', async (write) => {
    const stream = pool.dedupe([lines.input]);
    const given = [];
    const writer = collector(write);
    const writeOne = writer.write.bind(writer);
    writer.write = (piece) => given.push(piece) && writeOne(piece);
    await expect(pipeline(stream, writer)).rejects.toThrow('disk full');
    expect(given).toHaveLength(write);
    expectBytes(Buffer.concat([...given, ...(await pool.dedupe([lines.input]).toArray())]), KEPT);
  });

  test('that is aborted while its source is silent keeps only what was read', async () => {
    const [source, controller] = [new PassThrough(), new AbortController()];
    const stream = pool.dedupe(source, { signal: controller.signal });
    source.write('a\nb\n');
    await once(stream, 'readable');
    expect(String(stream.read(2))).toBe('a\n');
    controller.abort();
    const rest = [];
    await expect(finished(stream.on('data', (piece) => rest.push(piece)))).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect([...store.hasMany(['a', 'b'])]).toEqual([1, rest.length]);
  });
});

test('dedupeTo rejects if a flush on the way fails, though the last one does not', async () => {
  const path = temporaryFile('out', 'old');
  const found = await evaluate(`
    import fs from 'node:fs';
    const { fsync } = fs;
    let calls = 0;
    fs.fsync = (fd, done) => calls++ ? fsync(fd, done) : done(Object.assign(new Error('lost'), { code: 'EIO', syscall: 'fsync' }));
    const { DedupPool, DedupStore } = await import('dedupstore');
    const store = new DedupStore();
    const source = Array.from({ length: 20 }, (_, i) => i + 'x'.repeat(2 ** 20) + '\\n');
    const code = await new DedupPool(store, { threads: 1 }).dedupeTo(source, ${JSON.stringify(path)}).catch((error) => error.code);
    console.log(JSON.stringify({ code, calls, size: store.size }));`);
  expect(found).toEqual({ code: 'EIO', calls: 1, size: 0 });
  expect(readFileSync(path, 'utf8')).toBe('old');
});
