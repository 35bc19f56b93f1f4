// Installs the package into an empty project outside the checkout, and uses it there.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { node, ROOT, run } from '../support/processes.js';

/** Under `npm test`, these would point the child's npm at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);

export const NPM_FLAGS = ['--prefer-offline', '--no-audit', '--no-fund'];

export async function succeed(argv, cwd) {
  const { status, stdout, stderr } = await run(argv, { cwd, env });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

export function scratchDirectory() {
  const path = mkdtempSync(join(tmpdir(), 'dedupstore-package-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** Resolves to the tarball's path. It packs a copy with no scripts, which would build again under other tests' feet. */
export async function pack(directory) {
  const copy = join(directory, 'copy');
  for (const name of ['dist', 'README.md', 'LICENSE']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const manifest = JSON.parse(readFileSync(`${ROOT}package.json`));
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  return join(copy, (await succeed(['npm', 'pack', '--silent'], copy)).trim());
}

/** `spec` is what `npm install` takes. The project's own module system is CommonJS, as after `npm init`. */
export async function install(project, spec, ...flags) {
  cpSync(join(ROOT, 'test/package/project'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  await succeed(['npm', 'install', ...NPM_FLAGS, ...flags, spec], project);
}

/** How the project's programs end. */
export const DONE = { status: 0, stdout: 'done\n', stderr: '' };

export async function expectToWork(project, ...args) {
  expect(await node(['main.mjs', ...args], { cwd: project })).toMatchObject(DONE);
  // Long enough to start a thread. The second run has the first one's state.
  writeFileSync(join(project, 'in.txt'), 'a\nb\n'.repeat(5e6));
  const command = [join(project, 'node_modules/.bin/dedupstore'), '-j', '2', '--state', 'state', 'in.txt'];
  for (const stdout of ['a\nb\n', ''])
    expect(await run(command, { cwd: project })).toMatchObject({ status: 0, stdout, stderr: '' });
}
