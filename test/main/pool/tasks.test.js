// `run`, and workers that die.
import { DedupError, DedupPool } from 'dedupstore';
import { expect, test } from 'vitest';
import { numbered, sum } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { evaluate, node, ROOT } from '../../support/processes.js';
import { closedAfterTest, MIB, open, withCode } from '../../support/stores.js';
import { waitUntil } from '../../support/wait.js';
import { hash } from './tasks.js';

const filename = new URL('./tasks.js', import.meta.url);
const openPool = (store, threads = 2) => closedAfterTest(new DedupPool(store, { threads, filename }));

test.each([{}, { hash }])('tasks share the store, with %o', async (options) => {
  const store = open(options);
  const pool = openPool(store, 3);
  const results = await Promise.all(Array.from({ length: 12 }, () => pool.run(numbered(1000))));
  expect([sum(results.map(sum)), store.size]).toEqual([1000, 1000]);
  store.verify();
});

test('a named export gets what is transferred', async () => {
  const buffer = new ArrayBuffer(100);
  expect(await openPool(open()).run(buffer, { name: 'byteLength', transferList: [buffer] })).toBe(100);
  expect(buffer.byteLength).toBe(0);
});

test("a task's error reaches the caller with its type and fields", async () => {
  const pool = openPool(open(), 1);
  await expect(pool.run(0, { name: 'fail' })).rejects.toMatchObject({ name: 'RangeError', detail: 7 });
  const error = await pool.run(0, { name: 'misuse' }).catch((thrown) => thrown);
  expect([error instanceof DedupError, error.code]).toEqual([true, 'ERR_DEDUP_INVALID_HANDLE']);
  await expect(pool.run(0, { name: 'absent' })).rejects.toThrow('"absent"');
  await expect(pool.run(() => {})).rejects.toMatchObject({ name: 'DataCloneError' });
  expect([...(await pool.run(['a']))]).toEqual([1]);
});

async function abort(pool) {
  const [controller, started] = [new AbortController(), new Int32Array(new SharedArrayBuffer(4))];
  waitUntil('the task runs', () => Atomics.load(started, 0)).then(() => controller.abort());
  return pool.run(started, { name: 'spin', signal: controller.signal });
}

test.each([
  ['process.exit', (pool) => pool.run(0, { name: 'exit' }), { code: 'ERR_DEDUP_WORKER_EXIT' }],
  ['an uncaught error', (pool) => pool.run(0, { name: 'throwLater' }), { code: 'ERR_DEDUP_WORKER_EXIT' }],
  ['an abort', abort, { name: 'AbortError' }],
])('after %s the task rejects, and the pool and the store go on', async (_, kill, error) => {
  const store = open({ maxBytes: 64 * MIB });
  const pool = openPool(store);
  const handle = store.intern('held');
  for (let round = 0; round < 5; round++) {
    const [killed, other] = await Promise.allSettled([kill(pool), pool.run([`a${round}`]), pool.run([`b${round}`])]);
    expect(killed.reason).toMatchObject(error);
    expect([...other.value]).toEqual([1]);
  }
  expect(String(Buffer.concat(await pool.dedupe([Buffer.from('a0\nc\nb4\n')]).toArray()))).toBe('c\n');
  await pool.close();
  await waitUntil('every worker is gone', () => store.stats().threads === 1);
  expect(store.text(handle)).toBe('held');
  store.verify();
});

test('close waits for tasks, refuses new ones, and leaves the store open', async () => {
  const store = open();
  const pool = openPool(store, 1);
  const tasks = numbered(5).map((key) => pool.run([key]));
  await Promise.all([pool.close(), pool[Symbol.asyncDispose]()]);
  expect([sum((await Promise.all(tasks)).map(sum)), store.size]).toEqual([5, 5]);
  await expect(pool.run(['a'])).rejects.toThrow(withCode('CLOSED'));
  expect(() => pool.dedupe([])).toThrow(withCode('CLOSED'));
});

test('tasks start in the order of their calls, with or without a signal', async () => {
  const pool = openPool(open(), 1);
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const controllers = Array.from({ length: 30 }, (_, i) => (i % 3 === 1 ? new AbortController() : undefined));
  const tasks = controllers.map((each) => pool.run(counter, { name: 'takeNumber', signal: each?.signal }));
  controllers[4].abort();
  await expect(tasks.splice(4, 1)[0]).rejects.toMatchObject({ name: 'AbortError' });
  expect(await Promise.all(tasks)).toEqual([...tasks.keys()]);
});

const inPool = (body) => `import { DedupPool, DedupStore } from 'dedupstore';
  const pool = new DedupPool(new DedupStore(), { threads: 2, filename: '${filename}' });
  ${body}`;

test('what tasks printed is out when close resolves', async () => {
  const source = inPool(`for (const method of ['log', 'error'])
      for (const fails of [false, true]) pool.run({ method, fails }, { name: 'print' }).catch(() => {});
    await pool.close();
    process.exit();`);
  const { stdout, stderr } = await node(['--input-type=module', '-e', source], { cwd: ROOT });
  expect([stdout.match(/^log \d+ \.{2000}$/gm).length, stderr.match(/^error \d+ \.{2000}$/gm).length]).toEqual([
    100, 100,
  ]);
});

test.each([
  ["process.chdir('.')", 'process.chdir() is not supported in workers'],
  ["if (!require('node:worker_threads').isMainThread) process.exit(5)", 'exited with code: 5'],
])('when workers die as they start, of %s, every task rejects and close resolves', async (preload, cause) => {
  const source = inPool(`const messages = [];
    for (const count of [200, 1]) {
      const tasks = Array.from({ length: count }, () => pool.run(['a']));
      tasks.push(pool.dedupe([Buffer.from('a')]).toArray());
      for (const { reason } of await Promise.allSettled(tasks)) messages.push(reason.code + reason.message);
    }
    await pool.close();
    console.log(JSON.stringify([...new Set(messages)]));`);
  const messages = await evaluate(source, ['-r', temporaryFile('preload.cjs', preload)]);
  expect(messages).toEqual([expect.stringMatching('^ERR_DEDUP_WORKER_EXIT')]);
  expect(messages[0]).toContain(cause);
});

test.runIf(process.platform === 'linux')('workers, and those that replace them, leave pipes blocking', async () => {
  const before = `import { constants, readFileSync } from 'node:fs';
    const flagsOf = (fd) => parseInt(/flags:\\s*(\\d+)/.exec(readFileSync('/proc/self/fdinfo/' + fd))[1], 8);
    const blocking = () => [1, 2].map((fd) => !(flagsOf(fd) & constants.O_NONBLOCK));
    const atFirst = blocking();`;
  const source = inPool(`await Promise.allSettled([1, 2, 3].map(() => pool.run(0, { name: 'exit' })));
    await pool.run(['a']);
    const result = JSON.stringify([atFirst, blocking()]);
    console.log(result);`);
  // On Node 24, importing node:util is enough to open standard error.
  const [atFirst, atLast] = await evaluate(before + source);
  expect([atFirst[0], atLast]).toEqual([true, atFirst]);
});

test('a module that cannot be loaded fails each task', async () => {
  const pool = closedAfterTest(new DedupPool(open(), { threads: 1, filename: 'no-such-module.js' }));
  for (const task of [1, 2]) await expect(pool.run(task)).rejects.toThrow('no-such-module.js');
});

test('wrong arguments are named', async () => {
  expect(() => new DedupPool({})).toThrow('store');
  expect(() => new DedupPool(open(), { threads: 0 })).toThrow('threads');
  expect(() => new DedupPool(open({ hash }))).toThrow('filename');
  const pool = closedAfterTest(new DedupPool(open(), { threads: 1 }));
  await expect(pool.run(1)).rejects.toThrow('filename');
  expect(() => pool.dedupe(7)).toThrow('source');
  expect(() => pool.intern([], { format: 'xml' })).toThrow('format');
});

test('a pool that is never closed lets the process exit, once its work is done', async () => {
  const source = `import { DedupPool, DedupStore } from 'dedupstore';
    const pool = new DedupPool(new DedupStore(), { filename: 'test/main/pool/tasks.js' });
    console.log(JSON.stringify([...(await pool.run(['a', 'a']))]));`;
  expect(await evaluate(source)).toEqual([1, 0]);
});
