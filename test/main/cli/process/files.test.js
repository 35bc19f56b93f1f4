// What a path is, what a replaced file keeps, and when files take their places.
import { chmodSync, chownSync, cpSync, mkdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { ROOT } from '../../../support/processes.js';
import { container, containerTest, lines, linuxTest, listing, read, rootTest, shell } from './support.js';

const failure = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });

for (const name of ['link', '/dev/./stdout', 'fds/1', '/proc/thread-self/fd/1']) {
  linuxTest(`-o ${name} writes to standard output, in its place`, async () => {
    const cwd = temporaryDirectory({ in: 'a\na\n' });
    symlinkSync('/dev/stdout', join(cwd, 'link'));
    symlinkSync('/dev/fd', join(cwd, 'fds'));
    await shell(`{ echo before; dedupstore in -o ${name}; echo after; } >log`, cwd);
    expect(read(cwd, 'log')).toBe('before\na\nafter\n');
  });
}

linuxTest('other descriptors are appended to, and may be sockets', async () => {
  const cwd = temporaryDirectory({ in: 'a\na\n', log: 'old\n' });
  const result = await shell('dedupstore in -o /dev/fd/4 -D /dev/fd/3 3>>log 4>&1', cwd);
  expect([result.stdout, read(cwd, 'log')]).toEqual(['a\n', 'old\na\n']);
});

linuxTest('a plain file is replaced, however its path is spelled', async () => {
  const cwd = temporaryDirectory({ in: 'a\na\n', out: 'old\n' });
  mkdirSync(join(cwd, 'deep/er'), { recursive: true });
  symlinkSync('deep/er', join(cwd, 'link'));
  await shell('dedupstore in -o "/proc/self/root$PWD/out" -D link/../dropped', cwd);
  expect([read(cwd, 'out'), read(cwd, 'deep/dropped')]).toEqual(['a\n', 'a\n']);
});

containerTest("a path through another container's root leads to its file", async () => {
  const cwd = temporaryDirectory({ in: 'a\na\n' });
  const script = `mkdir data; mkfifo ready
    unshare -m sh -c 'mount -t tmpfs none data; echo >ready; exec sleep 600' & read <ready
    dedupstore in -o /proc/$!/root$PWD/data/out; cat /proc/$!/root$PWD/data/out`;
  expect([(await container(script, cwd)).stdout, listing(join(cwd, 'data'))]).toEqual(['a\n', []]);
});

for (const args of [
  '-o real/out -D link/out',
  '-o dangling -D real/out',
  '-o real/out --state link/out',
  '-D /dev/stdout',
  '-o /dev/stdout >>in',
]) {
  linuxTest(`one file in two parts is refused: ${args}`, async () => {
    const cwd = temporaryDirectory({ in: 'a\na\n' });
    const script = `mkdir real; ln -s real link; ln -s real/out dangling; dedupstore in ${args}`;
    expect(await shell(script, cwd)).toMatchObject({ status: 2, stdout: '' });
    expect([listing(join(cwd, 'real')), read(cwd, 'in')]).toEqual([[], 'a\na\n']);
  });
}

linuxTest('a device, or standard error, may take both outputs', async () => {
  const script = 'dedupstore in -o /dev/null -D /dev/null && dedupstore in -D /dev/stderr 2>&1';
  expect(await shell(script, temporaryDirectory({ in: 'a\na\n' }))).toMatchObject({ status: 0, stdout: 'a\na\n' });
});

const ownership = (cwd, name) => {
  const { uid, gid, mode } = statSync(join(cwd, name));
  return [uid, gid, mode & 0o7777];
};

rootTest('replaced files keep their owner and mode', async () => {
  const cwd = temporaryDirectory({ in: 'a\na\n' });
  const script = `dedupstore --state seen in; chown 1234:4321 in seen; chmod 2750 in; chmod 440 seen
    echo b >>in; dedupstore --state seen -o in in`;
  expect([(await shell(script, cwd)).status, read(cwd, 'in')]).toEqual([0, 'b\n']);
  expect([ownership(cwd, 'in'), ownership(cwd, 'seen')]).toEqual([
    [1234, 4321, 0o2750],
    [1234, 4321, 0o440],
  ]);
});

rootTest('a user keeps the group of a shared file, and is refused a sticky one at once', async (skip) => {
  const cwd = temporaryDirectory({ shared: 'a\na\n' });
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  chownSync(join(cwd, 'shared'), 0, 4321);
  chmodSync(join(cwd, 'shared'), 0o664);
  chmodSync(cwd, 0o1777);
  const asUser = 'setpriv --reuid 1234 --regid 1234 --groups 4321 "$NODE"';
  if ((await shell(`${asUser} -v`, cwd)).status !== 0) skip('needs a Node that other users may run');
  const replace = () => shell(`${asUser} dist/cli.cjs shared -o shared -D -`, cwd);
  expect(await replace()).toMatchObject(failure(1, 'sticky'));
  chmodSync(cwd, 0o777);
  expect(await replace()).toMatchObject({ status: 0 });
  expect(ownership(cwd, 'shared')).toEqual([1234, 4321, 0o664]);
});

for (const args of ['--state mounted', '-D mounted', '-o mounted -D -']) {
  containerTest(`a bind-mounted file is refused before any output: ${args}`, async () => {
    const cwd = temporaryDirectory({ in: 'a\na\n', real: 'old\n', mounted: '' });
    const result = await container(`mount --bind real mounted; dedupstore in ${args}; exit $?`, cwd);
    expect(result).toMatchObject(failure(1, 'cannot replace mounted: it is a mount point'));
    expect([listing(cwd), read(cwd, 'real')]).toEqual([['in', 'mounted', 'real'], 'old\n']);
  });
}

containerTest('an append-only file is refused before any output', async (skip) => {
  const script = `mkdir disk; mount -t tmpfs none disk; touch disk/log; chattr +a disk/log || exit 77
    dedupstore in -D disk/log; exit $?`;
  const result = await container(script, temporaryDirectory({ in: 'a\na\n' }));
  if (result.status === 77) skip('needs chattr on tmpfs');
  expect(result).toMatchObject(failure(1, 'append-only'));
});

containerTest('a disk that is too small for the state leaves the outputs as they were', async () => {
  const input = lines(20_000).repeat(2);
  const cwd = temporaryDirectory({ in: input });
  const script = `mkdir tiny; mount -t tmpfs -o size=16k none tiny
    dedupstore in -o in -D dropped --state tiny/seen; echo $?; ls -A tiny`;
  const stderr = 'dedupstore: cannot save tiny/seen: no space left on device\n';
  expect(await container(script, cwd)).toMatchObject({ stdout: '1\n', stderr });
  expect([listing(cwd), read(cwd, 'in') === input]).toEqual([['in', 'tiny'], true]);
});

for (const [source, change] of [
  ['in', 'echo added >>in'],
  ['<in', 'echo added >>in'],
  ['in', '{ cat in; echo added; } >new; mv new in'],
]) {
  linuxTest(`an input that changes is not replaced: ${source}, ${change}`, async () => {
    const input = lines(70_000).repeat(2);
    const cwd = temporaryDirectory({ in: input });
    // The run cannot end before the pipe is drained.
    const script = `mkfifo pipe; { head -c 1; ${change}; cat; } <pipe >/dev/null &
      dedupstore ${source} -o in -D pipe --state seen`;
    expect(await shell(script, cwd)).toMatchObject(failure(1, 'in changed during the run, and was not replaced'));
    expect([listing(cwd), read(cwd, 'in') === `${input}added\n`]).toEqual([['in', 'pipe'], true]);
  });
}
