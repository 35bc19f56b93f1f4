// What the library does to the process that loads it.
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { temporaryFile } from '../support/files.js';
import { evaluate, node, ROOT, run } from '../support/processes.js';

test('require and import give the same classes, in either order', async () => {
  const load = {
    require: "(await import('node:module')).createRequire(process.cwd() + '/')(name)",
    import: 'await import(name)',
  };
  const compare = (first, second) => `
    const same = [];
    for (const name of ['dedupstore/redis', 'dedupstore']) {
      const [one, other] = [${load[first]}, ${load[second]}];
      same.push(...Object.keys({ ...one, ...other }).map((key) => one[key] === other[key] && key));
    }
    console.log(JSON.stringify(same.sort()));`;
  const results = await Promise.all(
    [compare('require', 'import'), compare('import', 'require')].map((source) => evaluate(source)),
  );
  for (const same of results) expect(same).toEqual(['DedupError', 'DedupPool', 'DedupStore', 'RedisDedup']);
});

test('a pool of 8 threads that is piped to standard output warns of nothing', async () => {
  const source = `
    const { DedupPool, DedupStore } = require('dedupstore');
    const lines = Array.from({ length: 400_000 }, (_, i) => 'x'.repeat(40) + (i % 1000) + '\\n').join('');
    const pool = new DedupPool(new DedupStore(), { threads: 8 });
    require('node:stream/promises').pipeline(pool.dedupe([lines]), process.stdout).then(() => pool.close());`;
  const { status, stdout, stderr } = await node(['-e', source], { cwd: ROOT });
  expect({ status, lines: stdout.split('\n').length - 1, stderr }).toEqual({ status: 0, lines: 1000, stderr: '' });
});

const hasStrace = spawnSync('strace', ['-e', 'trace=none', 'true']).status === 0;

// The sweeper loads koffi and ends, or the main thread loads it.
test
  .skipIf(!hasStrace)
  .each([
    'store.addMany([Buffer.alloc(20e6)]); while (!store.stats().releasedBytes) { store.flush(); await sleep(150); } store.close(); await sleep(200);',
    'store.release(store.intern(Buffer.alloc(20e6))); await store.collect();',
  ])('a redirected output is not synced at exit, and gets the last words (%#)', async (work) => {
  const source = `
    import { setTimeout as sleep } from 'node:timers/promises';
    const store = new (await import('dedupstore')).DedupStore();
    ${work}
    process.on('exit', () => console.log('last words'));
    throw new Error('uncaught');`;
  const [output, trace] = [temporaryFile('output'), temporaryFile('trace')];
  const fd = openSync(output, 'w');
  const tracing = ['strace', '-f', '--seccomp-bpf', '-e', 'trace=fsync', '-o', trace];
  const argv = [...tracing, process.execPath, '--input-type=module', '-e', source];
  await run(argv, { cwd: ROOT, stdio: ['ignore', fd, fd] }).finally(() => closeSync(fd));
  expect(readFileSync(output, 'utf8')).toMatch(/^last words\n.*Error: uncaught.*Node\.js v[\d.]+\n$/s);
  expect(readFileSync(trace, 'utf8')).toContain('exited with 1');
  expect(readFileSync(trace, 'utf8')).not.toMatch(/fsync.* = 0/);
});

test.skipIf(process.platform !== 'linux')(
  'dedupeTo leaves standard output open, and rejects if a write to it fails',
  async () => {
    const source = `import { DedupPool, DedupStore } from 'dedupstore';
    const store = new DedupStore();
    const pool = new DedupPool(store, { threads: 1 });
    await pool.dedupeTo(['a\\na\\n'], process.stdout).then(
      () => console.log('after'),
      (error) => console.error(error.code, store.has('a')),
    );
    await pool.close();`;
    const through = (script) =>
      run(['bash', '-c', script, 'bash', process.execPath, '--input-type=module', '-e', source], { cwd: ROOT });
    for (const script of ['"$@"', '"$@" | cat'])
      expect(await through(script)).toMatchObject({ status: 0, stdout: 'a\nafter\n', stderr: '' });
    expect((await through('"$@" >/dev/full')).stderr).toBe('ENOSPC false\n');
    expect((await through('exec 3> >(:); wait $!; "$@" >&3')).stderr).toBe('EPIPE false\n');
  },
);
