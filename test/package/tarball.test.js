// The packed package, as users get it.
import { cpSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { node, ROOT, run } from '../support/processes.js';
import { expectToWork, install, PRINTED, scratchDirectory, succeed } from './consumer.js';

const scratch = scratchDirectory();
const [project, bare] = ['project', 'bare'].map((name) => join(scratch.path, name));
const tool = (name) => join(ROOT, 'node_modules/.bin', name);
let tarball;

beforeAll(async () => {
  // From a copy with no scripts: packing would otherwise build again, under the other tests' feet.
  const copy = join(scratch.path, 'copy');
  for (const name of ['dist', 'README.md', 'LICENSE']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  writeFileSync(
    join(copy, 'package.json'),
    JSON.stringify({ ...JSON.parse(readFileSync(`${ROOT}package.json`)), scripts: {} }),
  );
  tarball = join(copy, (await succeed(['npm', 'pack', '--silent'], copy)).trim());
  await install(project, tarball);
});
afterAll(scratch.remove);

test('the library, the pool and the command work, and write nothing into the package', async () => {
  const installed = join(project, 'node_modules/dedupstore');
  const listing = () =>
    ['.', ...readdirSync(installed, { recursive: true })].map((name) => [
      name,
      statSync(join(installed, name)).mtimeMs,
    ]);
  const before = listing();
  await expectToWork(project);
  expect(listing()).toEqual(before);
});

test('they work without optional dependencies, and --redis says what to install', async () => {
  await install(bare, tarball, '--omit=optional');
  expect(['koffi', 'redis'].filter((name) => existsSync(join(bare, 'node_modules', name)))).toEqual([]);
  await expectToWork(bare);
  const command = [join(bare, 'node_modules/.bin/dedupstore'), '--redis', 'redis://127.0.0.1:1', '--namespace', 'n'];
  expect(await run(command)).toMatchObject({ status: 1, stderr: expect.stringContaining('npm install redis') });
});

test('publint and arethetypeswrong pass', async () => {
  await succeed([tool('publint'), 'run', tarball, '--strict'], scratch.path);
  await succeed([tool('attw'), tarball, '--profile', 'esm-only', '--no-definitely-typed'], scratch.path);
});

test('a strict TypeScript consumer compiles', async () => {
  for (const name of ['@types', 'redis'])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  const flags = '--strict --noEmit --module nodenext --target es2022 --lib es2022,esnext.disposable --types node';
  await succeed([tool('tsc'), ...flags.split(' '), 'typed.ts'], project);
});

test('bundled by esbuild, the store works and the pool says what to mark external', async () => {
  const runBundled = async (external) => {
    const outfile = join(project, 'out/bundle.js');
    await build({
      entryPoints: [join(project, 'main.js')],
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      external,
    });
    return node([outfile], { cwd: project });
  };
  expect(await runBundled([])).toMatchObject({
    stdout: 'true false\n',
    stderr: expect.stringContaining('--external:dedupstore'),
  });
  expect(await runBundled(['dedupstore'])).toMatchObject({ status: 0, stdout: PRINTED });
});
