// A signal ends a run wherever it waits, with its files as they were. A run that hung would time its test out.
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { waitUntil } from '../../../support/wait.js';
import {
  childOf,
  containerTest,
  holdState,
  lines,
  linuxTest,
  listing,
  read,
  shell,
  stalledPipe,
  startContainer,
  startShell,
  untilTemporaryFile,
} from './support.js';

/** Its first chunk alone has more kept records, and more dropped ones, than a pipe holds. */
const INPUT = lines(70_000).repeat(2);
const RUN = 'exec "$NODE" "$CLI"';

for (const [args, signal] of [
  ['--state seen in >pipe', 'SIGTERM'],
  ['-D out in >pipe', 'SIGINT'],
  ['-o out -D pipe in', 'SIGHUP'],
  ['-o pipe --state seen --progress in 2>pipe.err', 'SIGUSR2'],
  ['in >pipe', 'SIGTERM'],
]) {
  linuxTest(`${signal} ends a run whose reader stalls: ${args}`, async () => {
    const cwd = temporaryDirectory({ in: INPUT, out: 'old\n', 'pipe.err': '' });
    const isStalled = stalledPipe(cwd, 'pipe');
    const child = startShell(`${RUN} ${args}`, cwd);
    await isStalled();
    child.kill(signal);
    expect(await child.exited).toBe(signal);
    expect([listing(cwd), read(cwd, 'out')]).toEqual([['in', 'out', 'pipe', 'pipe.err'], 'old\n']);
  });
}

linuxTest('a signal ends a run whose named pipe has no reader yet', async () => {
  const cwd = temporaryDirectory({ in: 'a\n' });
  execFileSync('mkfifo', ['pipe'], { cwd });
  const child = startShell(`${RUN} -o out -D pipe in`, cwd);
  await untilTemporaryFile(cwd);
  child.kill('SIGTERM');
  expect([await child.exited, listing(cwd)]).toEqual(['SIGTERM', ['in', 'pipe']]);
});

/** Runs the command with a signal that arrives inside the first call of `fs[call]`. */
function signalledIn(call, cwd, args) {
  const source = `const fs = require('node:fs'), original = fs.${call};
    fs.${call} = (...args) => { fs.${call} = original; process.kill(process.pid, 'SIGTERM'); return original(...args); };`;
  writeFileSync(join(cwd, 'hook.cjs'), source);
  return shell(`exec "$NODE" -r ./hook.cjs "$CLI" ${args}`, cwd);
}

for (const [when, call] of [
  ['loaded', 'promises.open'],
  ['saved', 'write'],
]) {
  linuxTest(`a signal while the state is ${when} leaves the files, and no lock`, async () => {
    const cwd = temporaryDirectory({ in: 'b\nb\n' });
    await shell('echo a | dedupstore --state seen', cwd);
    const before = read(cwd, 'seen');
    expect(await signalledIn(call, cwd, '--state seen -o in in')).toMatchObject({ signal: 'SIGTERM' });
    expect([listing(cwd), read(cwd, 'in'), read(cwd, 'seen')]).toEqual([['hook.cjs', 'in', 'seen'], 'b\nb\n', before]);
  });
}

linuxTest('a signal that comes with the end of the input replaces nothing', async () => {
  const cwd = temporaryDirectory();
  const child = startShell(`${RUN} -o out`, cwd);
  child.stdin.write('a\n');
  await untilTemporaryFile(cwd);
  // Stopped, it meets both at once, as when Ctrl-C has also ended the program before it.
  child.kill('SIGSTOP');
  await new Promise((done) => child.stdin.end(done));
  child.kill('SIGINT');
  child.kill('SIGCONT');
  expect([await child.exited, listing(cwd)]).toEqual(['SIGINT', []]);
});

linuxTest('a signal leaves a shared standard input blocking', async () => {
  const cwd = temporaryDirectory();
  const script = `mkfifo pipe; exec 3<>pipe; "$NODE" "$CLI" --state seen <&3 >out & echo a >&3
    until [[ -s out ]]; do sleep 0.02; done; kill $!; wait; grep flags /proc/self/fdinfo/3`;
  const { stdout } = await shell(script, cwd);
  expect(Number.parseInt(/\d+/.exec(stdout), 8) & 0o4000).toBe(0);
});

containerTest('SIGTERM ends process 1 while its input is idle', async () => {
  const cwd = temporaryDirectory();
  const child = startContainer(`${RUN} -o out`, cwd);
  await untilTemporaryFile(cwd);
  process.kill(childOf(child.pid), 'SIGTERM');
  expect([await child.exited, listing(cwd)]).toEqual([143, []]);
});

for (const args of ['in >pipe', '--state seen in >pipe']) {
  containerTest(`SIGINT ends process 1 while its reader stalls: ${args}`, async () => {
    const cwd = temporaryDirectory({ in: INPUT });
    const isStalled = stalledPipe(cwd, 'pipe');
    const child = startContainer(`${RUN} ${args}`, cwd);
    await isStalled();
    process.kill(childOf(child.pid), 'SIGINT');
    expect([await child.exited, listing(cwd)]).toEqual([130, ['in', 'pipe']]);
  });
}

containerTest('process 1 has its status, and the descriptors that its arguments name', async () => {
  const cwd = temporaryDirectory();
  const script = `${RUN} --exclude=/dev/fd/7 -D/dev/fd/8 <(printf 'a\\nb\\nb\\n') 7< <(echo a) 8>dropped`;
  expect(await startContainer(script, cwd).ended).toMatchObject({ status: 0, stdout: 'b\n', stderr: '' });
  expect(read(cwd, 'dropped')).toBe('a\nb\n');
  expect(await startContainer(`${RUN} absent`, cwd).exited).toBe(1);
});

linuxTest('under ulimit -v, a run ends with the process that was started, even by SIGKILL', async () => {
  const cwd = temporaryDirectory();
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const child = await holdState(startShell, cwd, { before: 'ulimit -v 4000000;' });
    child.kill(signal);
    expect(await child.exited).toBe(signal);
    await waitUntil('the lock is gone', () => !existsSync(join(cwd, 'seen.lock')));
    expect(listing(cwd)).toEqual([]);
  }
});
