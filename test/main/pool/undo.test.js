// `dedupeTo` is all or nothing, and a `dedupe` stream that is destroyed takes back what nobody read.
import { once } from 'node:events';
import { createWriteStream, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { DedupPool } from 'dedupstore';
import { describe, expect, onTestFinished, test } from 'vitest';
import { numbered, piecesOf, sum } from '../../support/data.js';
import { temporaryDirectory, temporaryFile } from '../../support/files.js';
import { closedAfterTest, MIB, storeWith, withCode } from '../../support/stores.js';
import { expectBytes, generate } from '../cli/support.js';

const keyOf = (id) => `é ${id} `.padEnd(100, '.');
const lines = generate(45_000, 60_000, (id) => `${keyOf(id)}\n`);
const OLD = numbered(500, '').map((id) => keyOf(id));
const linesOf = (bytes) => String(bytes).split('\n').slice(0, -1);
const isOld = Set.prototype.has.bind(new Set(OLD));
/** What is new in `lines` for a store that has `OLD`. */
const NEW = linesOf(lines.kept).filter((line) => !isOld(line));
const KEPT = Buffer.from(`${NEW.join('\n')}\n`);

function openPool(options, threads = 2) {
  const store = storeWith(OLD, options);
  return { store, pool: closedAfterTest(new DedupPool(store, { threads })) };
}

/** Its `failingWrite`th write fails. `written()` is what it took before. */
function collector(failingWrite = 0, options = {}) {
  const pieces = [];
  const write = (piece, _, done) => {
    if (pieces.length + 1 === failingWrite) return setImmediate(done, new Error('disk full'));
    pieces.push(piece);
    setImmediate(done);
  };
  return Object.assign(new Writable({ write, ...options }), { written: () => Buffer.concat(pieces) });
}

async function expectRetryGivesAll(store, pool) {
  expect([sum(store.hasMany(NEW)), sum(store.hasMany(OLD))]).toEqual([0, OLD.length]);
  const destination = collector();
  await pool.dedupeTo([lines.input], destination);
  expectBytes(destination.written(), KEPT);
  await pool.close();
  expect(store.size).toBe(OLD.length + NEW.length);
  store.verify();
}

describe('dedupeTo', () => {
  test('writes to a path, a URL, a gzip file or a stream, and resolves with the last totals', async () => {
    const { store, pool } = openPool();
    const source = temporaryFile('in', lines.input);
    const [path, gzip] = [temporaryFile('out', 'old'), temporaryFile('out.gz')];
    for (const destination of [() => path, () => pathToFileURL(path), () => createWriteStream(path), () => gzip]) {
      let last;
      const to = destination();
      const totals = await pool.dedupeTo(source, to, { onProgress: (totals) => (last = totals) });
      expect(totals).toEqual(last);
      expect(totals).toMatchObject({ bytes: lines.input.length, records: 45_000, kept: NEW.length });
      expectBytes(to === gzip ? gunzipSync(readFileSync(gzip)) : readFileSync(path), KEPT);
      expect(store.deleteMany(NEW)).toBe(NEW.length);
    }
    await pool.dedupeTo(source, source);
    expectBytes(readFileSync(source), KEPT);
    expect(await pool.dedupeTo([], path)).toMatchObject({ bytes: 0, records: 0, kept: 0 });
    expect(readFileSync(path, 'utf8')).toBe('');
  });

  const lateIn = (act) => ({ onProgress: ({ kept }) => kept > 15_000 && act() });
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
      return { options: { signal: controller.signal, ...lateIn(() => controller.abort()) }, error: { name: 'AbortError' } };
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
    const { store, pool } = openPool({ maxBytes: 12 * MIB });
    const path = temporaryFile('out', 'old');
    for (const destination of [path, collector()]) {
      const { source = [lines.input], options, error } = FAILURES[name]();
      await expect(pool.dedupeTo(source, destination, options)).rejects.toMatchObject(error);
      expect(sum(store.hasMany(NEW))).toBe(0);
    }
    expect([readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([['out'], 'old']);
    await expectRetryGivesAll(store, pool);
  });

  test.each([{}, { counts: true }, { digest: true }, { ttlMs: 3_600_000, evict: true }])(
    'with %j, a destination that fails at any point leaves every key new',
    async (options) => {
      const { store, pool } = openPool(options);
      const directory = temporaryDirectory();
      for (const [destination, error] of [
        [() => collector(1), 'disk full'],
        [() => collector(3), 'disk full'],
        [() => collector(0, { final: (done) => done(new Error('disk full')) }), 'disk full'],
        [() => collector().destroy(), /destroyed|Premature/],
        [() => collector().end(), /after end|Premature|ended/],
        [() => createWriteStream(join(directory, 'no', 'out')), 'ENOENT'],
        [() => join(directory, 'no', 'out'), 'ENOENT'],
        [() => directory, /EISDIR|directory/],
      ]) {
        await expect(pool.dedupeTo([lines.input], destination())).rejects.toThrow(error);
        expect(sum(store.hasMany(NEW))).toBe(0);
      }
      expect(readdirSync(directory)).toEqual([]);
      await expectRetryGivesAll(store, pool);
    },
  );

  test.each([
    ["a worker's death", 'WORKER_EXIT', (_, workers) => Promise.all(workers.map((worker) => worker.terminate()))],
    ['a pool that closes', 'CLOSED', (pool) => pool.close()],
  ])('%s leaves every key new', async (_, code, act) => {
    const workers = [];
    const note = (worker) => workers.push(worker);
    process.on('worker', note);
    onTestFinished(() => process.off('worker', note));
    const { store, pool } = openPool();
    const path = temporaryFile('out');
    function* endless() {
      yield lines.input;
      for (let round = 0; round < 300; round++) yield lines.input;
    }
    let acted;
    const options = { onProgress: ({ kept }) => (acted ??= kept > 15_000 ? act(pool, workers) : undefined) };
    await expect(pool.dedupeTo(endless(), path, options)).rejects.toEqual(withCode(code));
    await acted;
    expect(existsSync(path)).toBe(false);
    await expectRetryGivesAll(store, code === 'CLOSED' ? closedAfterTest(new DedupPool(store, { threads: 1 })) : pool);
  });

  test('an undo leaves the keys of a job that ran beside it', async () => {
    const { store, pool } = openPool();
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
  test.each([0, 1, 101, 102, 103, 1_500_000, KEPT.length - 1, KEPT.length])(
    'that is destroyed after %i bytes keeps the keys of whole records that were read',
    async (readBytes) => {
      const { store, pool } = openPool({}, 1);
      const stream = pool.dedupe([lines.input]);
      for (let left = readBytes; left > 0; ) {
        if (stream.readableLength === 0) await once(stream, 'readable');
        left -= stream.read(Math.min(left, stream.readableLength))?.length ?? 0;
      }
      stream.destroy();
      const read = linesOf(KEPT.subarray(0, readBytes)).length;
      expect(store.hasMany(NEW).findIndex((found, i) => found !== Number(i < read))).toBe(-1);
      await once(stream, 'close');
      await pool.close();
      expect(store.size).toBe(OLD.length + read);
      store.verify();
    },
  );

  test.each([undefined, 'utf8', 'latin1', 'hex'])('that a loop leaves, as %s, gives the rest to a retry', async (encoding) => {
    const { pool } = openPool();
    const pieces = [];
    const stream = pool.dedupe([lines.input]);
    if (encoding) stream.setEncoding(encoding);
    for await (const piece of stream) if (pieces.push(Buffer.from(piece, encoding)) === 2) break;
    expectBytes(Buffer.concat([...pieces, ...(await pool.dedupe([lines.input]).toArray())]), KEPT);
  });

  test.each([1, 3])('in a pipeline whose write %i fails gives a retry all that the writer never got', async (write) => {
    const { pool } = openPool();
    const stream = pool.dedupe([lines.input]);
    const given = [];
    const writer = collector(write);
    const piped = pipeline(stream, writer);
    stream.on('data', (piece) => given.push(piece));
    await expect(piped).rejects.toThrow('disk full');
    expect(given).toHaveLength(write);
    expectBytes(Buffer.concat([...given, ...(await pool.dedupe([lines.input]).toArray())]), KEPT);
  });

  test('that is aborted while its source is silent keeps only what was read', async () => {
    const { store, pool } = openPool();
    const [source, controller] = [new PassThrough(), new AbortController()];
    const stream = pool.dedupe(source, { signal: controller.signal });
    source.write('a\nb\n');
    await once(stream, 'readable');
    expect(String(stream.read(2))).toBe('a\n');
    controller.abort();
    await expect(once(stream, 'close')).rejects.toMatchObject({ name: 'AbortError' });
    expect([...store.hasMany(['a', 'b'])]).toEqual([1, 0]);
  });
});
