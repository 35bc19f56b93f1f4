// Installs the package into an empty project outside the checkout, and uses it there.
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { node, ROOT, run } from '../support/processes.js';

/** Under `npm test`, these would point the child's npm at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);

export async function succeed(argv, cwd) {
  const { status, stdout, stderr } = await run(argv, { cwd, env });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

export function scratchDirectory() {
  const path = mkdtempSync(join(tmpdir(), 'dedupstore-package-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** `spec` is what `npm install` takes. */
export async function install(project, spec, ...flags) {
  cpSync(join(ROOT, 'test/package/project'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await succeed(['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...flags, spec], project);
}

export const PRINTED = 'true false\na\nb\n1,0\ntrue\n';

export async function expectToWork(project) {
  expect(await node(['main.js'], { cwd: project })).toMatchObject({ status: 0, stdout: PRINTED, stderr: '' });
  // Long enough to start a thread. The second run has the first one's state.
  writeFileSync(join(project, 'in.txt'), 'a\nb\n'.repeat(5e6));
  const command = [join(project, 'node_modules/.bin/dedupstore'), '-j', '2', '--state', 'state', 'in.txt'];
  for (const stdout of ['a\nb\n', ''])
    expect(await run(command, { cwd: project })).toMatchObject({ status: 0, stdout, stderr: '' });
}
