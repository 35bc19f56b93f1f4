// The lock of --state, between containers.
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import {
  childOf,
  container,
  containerTest,
  holdState,
  linuxTest,
  listing,
  shell,
  startContainer,
  startShell,
} from './support.js';

const NEXT_RUN = 'exec "$NODE" "$CLI" --state seen <<<next';
const REFUSED = { status: 1, stdout: '', stderr: expect.stringContaining('is in use by process') };

/** Too long for the address of a socket. */
function deepDirectory() {
  const path = join(temporaryDirectory(), 'long'.repeat(50));
  mkdirSync(path);
  return path;
}

containerTest('a live run keeps out one in a container, also while it is stopped', async () => {
  const cwd = deepDirectory();
  const holder = await holdState(startShell, cwd);
  holder.kill('SIGSTOP');
  expect(await container(NEXT_RUN, cwd)).toMatchObject(REFUSED);
  holder.kill('SIGCONT');
  holder.stdin.end();
  expect([await holder.exited, listing(cwd)]).toEqual([0, ['seen']]);
});

for (const host of ['first', 'second']) {
  containerTest(`a container keeps out another, and once killed gives way to one on ${host}`, async () => {
    const cwd = deepDirectory();
    const named = (name) => `echo ${name} >/proc/sys/kernel/hostname;`;
    const holder = await holdState(startContainer, cwd, { before: named('first') });
    expect(await container(`${named(host)} ${NEXT_RUN}`, cwd)).toMatchObject(REFUSED);
    process.kill(childOf(holder.pid), 'SIGKILL');
    await holder.ended;
    expect(listing(cwd)).toEqual(['seen.lock']);
    expect(await container(`${named(host)} ${NEXT_RUN}`, cwd)).toMatchObject({ status: 0, stdout: 'next\n' });
    expect(listing(cwd)).toEqual(['seen']);
  });
}

containerTest('a holder that has no socket is known by its heartbeat', async () => {
  const cwd = temporaryDirectory();
  await holdState(startShell, cwd);
  rmSync(join(cwd, 'seen.lock', readdirSync(join(cwd, 'seen.lock'))[0], 'socket'));
  expect(await container(NEXT_RUN, cwd)).toMatchObject(REFUSED);
});

linuxTest('a lock from before a reboot is taken over', async () => {
  const cwd = temporaryDirectory();
  const holder = await holdState(startShell, cwd);
  holder.kill('SIGKILL');
  await holder.ended;
  const [entry] = readdirSync(join(cwd, 'seen.lock'));
  renameSync(join(cwd, 'seen.lock', entry), join(cwd, 'seen.lock', `1-1-${'e'.repeat(52)}@earlier`));
  expect(await shell(NEXT_RUN, cwd)).toMatchObject({ status: 0, stdout: 'next\n' });
});

linuxTest('a live run of version 0.1 keeps this one out, and can read its entry', async () => {
  const cwd = temporaryDirectory();
  const entry = join(cwd, 'seen.lock', `${process.pid}--0123456789ab@${encodeURIComponent(hostname())}`);
  mkdirSync(entry, { recursive: true });
  expect(await shell(NEXT_RUN, cwd)).toMatchObject(REFUSED);
  rmSync(entry, { recursive: true });
  const { pid } = await holdState(startShell, cwd);
  expect(readdirSync(join(cwd, 'seen.lock'))).toEqual([expect.stringMatching(`^${pid}-\\d*-[0-9a-f]+@.*$`)]);
});

linuxTest('a run whose lock was removed replaces nothing', async () => {
  const cwd = temporaryDirectory();
  const holder = await holdState(startShell, cwd);
  rmSync(join(cwd, 'seen.lock'), { recursive: true });
  holder.stdin.end();
  expect(await holder.ended).toMatchObject({ status: 1, stderr: expect.stringContaining('unlocked by another') });
  expect(listing(cwd)).toEqual([]);
});

linuxTest("a state's name may be as long as any", async () => {
  const [cwd, name] = [temporaryDirectory(), 's'.repeat(255)];
  expect(await shell(`dedupstore --state ${name} <<<a`, cwd)).toMatchObject({ status: 0, stdout: 'a\n' });
  expect(listing(cwd)).toEqual([name]);
});
