// What a user's program does with the package, whichever way it got the exports. Each function asserts its results.
const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useStore } = require('./store.cjs');

async function usePool({ DedupError, DedupPool, DedupStore }, filename) {
  const store = new DedupStore();
  store.add('seen');
  const pool = new DedupPool(store, { threads: 2, filename });
  assert.equal(String(Buffer.concat(await pool.dedupe([Buffer.from('a\nseen\nb\na\n')]).toArray())), 'a\nb\n');
  assert.equal(String(await pool.run(['c', 'a'])), '1,0');

  const rows = Array.from({ length: 300_000 }, (_, i) => `${i},row\n`).join('');
  writeFileSync('in.csv', `id,text\n${rows}${rows}`);
  assert.equal((await pool.dedupeTo('in.csv', 'out.csv', { key: 'id' })).duplicates, 300_000);
  assert.ok(readFileSync('out.csv', 'utf8') === `id,text\n${rows}`);

  await assert.rejects(pool.run(0, { name: 'misuse' }), (error) => error instanceof DedupError);
  await assert.rejects(pool.run(0, { name: 'die' }), { code: 'ERR_DEDUP_WORKER_EXIT' });
  assert.equal(String(await pool.run(['c', 'd'])), '0,1');
  await pool.close();
  assert.equal(store.stats().threads, 1);
  store.verify();
  store.close();
}

/** A worker that starts late must read the same clock: its keys would otherwise be too old here, or too young. */
async function useDeadlines({ DedupPool, DedupStore }, filename) {
  const store = new DedupStore({ ttlMs: 3000 });
  store.add('early');
  await new Promise((resume) => setTimeout(resume, 3100));
  const pool = new DedupPool(store, { threads: 1, filename });
  assert.equal(String(await pool.run(['early'])), '1');
  // Only now, so that the thread's start takes none of this key's time.
  assert.equal(String(await pool.run(['late'])), '1');
  assert.ok(store.has('late'));
  await pool.close();
}

/** The constructor checks the class of `local`, and sends nothing. */
function useRedis({ DedupStore }, { RedisDedup }) {
  const client = { isOpen: true, eval() {}, evalSha() {} };
  assert.ok(new RedisDedup({ client, namespace: 'n', local: new DedupStore() }));
}

async function useAll(main, redis, filename, { returnsPages = process.platform === 'linux' } = {}) {
  await useStore(main, { assert, returnsPages });
  await useDeadlines(main, filename);
  await usePool(main, filename);
  useRedis(main, redis);
}

module.exports = { useAll };
