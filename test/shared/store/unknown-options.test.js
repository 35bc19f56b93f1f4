import { expect, test } from 'vitest';
import { temporaryFile } from '../../support/files.js';
import { evaluate } from '../../support/processes.js';

const EXPECTED = {
  ttl: 'ttlMs',
  maxbytes: 'maxBytes',
  hasher: 'hash',
  count: 'counts',
  thread: 'threads',
  keys: 'key',
  ignorecase: 'ignoreCase',
  seperator: expect.any(String),
  abortSignal: 'signal',
};

test('each unknown option gets one warning, with the nearest known one, and no known option gets any', async () => {
  const source = `
    import { DedupPool, DedupStore } from 'dedupstore';
    const path = ${JSON.stringify(temporaryFile())};
    const warnings = [];
    process.on('warning', ({ code, message }) => warnings.push([code, ...message.match(/(?<=")\\w+(?=")/g)]));
    const known = { maxBytes: 2 ** 23, expectedKeys: 1, ttlMs: 1e6, keepAliveMs: 1, stringCacheSize: 1, hash: undefined,
      digest: false, counts: true, evict: true, checked: false };
    const store = new DedupStore({ ...known, ttl: 1, maxbytes: 1 });
    new DedupStore({ ttl: 2 });
    DedupStore.attach(store.share(), { hasher: 1 });
    await store.save(path);
    await DedupStore.load(path, { ...known, count: true });
    const pool = new DedupPool(store, { threads: 1, filename: './test/main/pool/tasks.js', thread: 1 });
    const reading = { format: 'csv', key: 1, delimiter: ',', header: false, quote: 'none', skipLines: 0, keepEmpty: true,
      ignoreCase: true, trim: true, zeroTerminated: false, binary: false, encoding: 'utf-8', onError: 'skip',
      onNotice() {}, onProgress() {}, signal: undefined };
    await pool.dedupe(['a\\n'], { ...reading, keys: 1 }).toArray();
    await pool.dedupeTo(['a\\n'], path, { ignorecase: true });
    for await (const _ of pool.intern(['a\\n'], { seperator: ',' }));
    await pool.run(['a'], { name: 'default', transferList: [], abortSignal: 1 });
    await pool.close();
    console.log(JSON.stringify(warnings));`;
  const expected = Object.entries(EXPECTED).map((names) => ['DEDUP_UNKNOWN_OPTION', ...names]);
  expect(await evaluate(source, ['--no-warnings'])).toEqual(expected);
});
