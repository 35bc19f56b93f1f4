// Limits that the system or Node sets, and pipes that other processes share.
import { constants } from 'node:fs';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { waitUntil } from '../../../support/wait.js';
import { linuxTest, PERMISSION_FLAG, read, shell, startShell } from './support.js';

/** Large enough for a second thread. */
const INPUT = `${'a'.repeat(99)}\n${'b'.repeat(99)}\n`.repeat(50_000);
const KEPT = INPUT.slice(0, 200);
const MIB = 2 ** 20;

for (const limit of ['-v 4000000', '-d 1500000']) {
  linuxTest(`it runs under ulimit ${limit}, with threads and a state`, async () => {
    const script = `ulimit ${limit}; for run in 1 2; do dedupstore -j 2 --state seen --max-memory 4G in; done`;
    expect(await shell(script, temporaryDirectory({ in: INPUT }))).toMatchObject({
      status: 0,
      stdout: KEPT,
      stderr: '',
    });
  });
}

linuxTest("the store and the threads follow a container's limit", async () => {
  const cwd = temporaryDirectory({
    in: INPUT,
    'limit.cjs': `process.constrainedMemory = () => process.env.LIMIT_MIB * ${MIB};
      WebAssembly.Memory = new Proxy(WebAssembly.Memory, { construct(Memory, [options]) {
        require('node:fs').writeFileSync('size', String(options.maximum / 16));
        return new Memory(options);
      } });`,
  });
  const under = async (limitMib) => {
    const { stderr } = await shell(`LIMIT_MIB=${limitMib} "$NODE" -r ./limit.cjs "$CLI" -j 2 --stats=json in`, cwd);
    return { storeMib: Number(read(cwd, 'size')), threads: JSON.parse(stderr).threads };
  };
  expect(await under(800)).toEqual({ storeMib: 600, threads: 2 });
  expect(await under(128)).toEqual({ storeMib: 28, threads: 1 });
});

linuxTest('where Node forbids workers it runs on one thread, and says nothing', async () => {
  const script = `"$NODE" --no-warnings ${PERMISSION_FLAG} --allow-fs-read='*' "$CLI" -j 2 --stats=json in`;
  const { status, stdout, stderr } = await shell(script, temporaryDirectory({ in: INPUT }));
  expect([status, stdout, JSON.parse(stderr).threads]).toEqual([0, KEPT, 1]);
});

linuxTest("files are replaced under Node's permission model", async () => {
  const script = `chmod 640 in; for line in b c; do echo $line >>in
    "$NODE" --no-warnings ${PERMISSION_FLAG} --allow-fs-read='*' --allow-fs-write="$PWD" "$CLI" --state seen -o in in
    done; stat -c %a in; cat in`;
  expect(await shell(script, temporaryDirectory({ in: 'a\n' }))).toMatchObject({ stdout: '640\nc\n', stderr: '' });
});

linuxTest('standard output and error stay blocking once workers and the sweeper have started', async () => {
  const cwd = temporaryDirectory({
    in: INPUT,
    'count.cjs': `process.on('worker', () => require('node:fs').appendFileSync('workers', '.'));`,
    workers: '',
  });
  const child = startShell('exec "$NODE" -r ./count.cjs "$CLI" -j 2 --ttl 50ms --state seen <(echo c) in -', cwd);
  await waitUntil('both have started', () => read(cwd, 'workers').length >= 2);
  await waitUntil('the first pipe is closed', () => child.printed().includes('b'));
  const flagsOf = (fd) => Number.parseInt(/flags:\s*(\d+)/.exec(read(`/proc/${child.pid}/fdinfo`, `${fd}`))[1], 8);
  expect([1, 2].map((fd) => flagsOf(fd) & constants.O_NONBLOCK)).toEqual([0, 0]);
});

linuxTest('a pipe that another process has made non-blocking gets every byte', async () => {
  const cwd = temporaryDirectory({ 'touch.cjs': 'process.stdout;' });
  const script = `seq 200000 >in; "$NODE" -r ./touch.cjs "$CLI" --state seen in | { sleep 0.5; cmp - in; }`;
  expect(await shell(script, cwd)).toMatchObject({ status: 0, stderr: '' });
});
