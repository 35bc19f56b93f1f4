// The packed package as users get it, with one consumer under each toolchain.
import { cpSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { node, ROOT, run } from '../support/processes.js';
import { DONE, expectToWork, install, NPM_FLAGS, pack, scratchDirectory, succeed } from './consumer.js';

const scratch = scratchDirectory();
const [project, bare, toolchains] = ['project', 'bare', 'toolchains'].map((name) => join(scratch.path, name));
const ownTool = (name) => join(ROOT, 'node_modules/.bin', name);
const heavyTool = (name) => join(toolchains, 'node_modules/.bin', name);
/** No tool may look for updates, report anything, or leave a cache behind. */
const env = {
  ...process.env,
  DENO_DIR: join(scratch.path, 'deno'),
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
  TSX_DISABLE_CACHE: '1',
};
const inProject = (argv) => run(argv, { cwd: project, env, timeout: 180_000 });
let tarball;

beforeAll(async () => {
  tarball = await pack(scratch.path);
  cpSync(join(ROOT, 'test/package/toolchains'), toolchains, { recursive: true });
  await Promise.all([install(project, tarball), succeed(['npm', 'ci', ...NPM_FLAGS], toolchains)]);
  for (const name of ['@types', 'redis'])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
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
  await expectToWork(bare, '--no-koffi');
  const command = [join(bare, 'node_modules/.bin/dedupstore'), '--redis', 'redis://127.0.0.1:1', '--namespace', 'n'];
  expect(await run(command)).toMatchObject({ status: 1, stderr: expect.stringContaining('npm install redis') });
});

test('publint and arethetypeswrong pass, for every way to resolve the package', async () => {
  await succeed([ownTool('publint'), 'run', tarball, '--strict'], scratch.path);
  await succeed([ownTool('attw'), tarball, '--profile', 'strict', '--no-definitely-typed'], scratch.path);
});

test.each([
  ['CommonJS', [process.execPath, 'main.cjs']],
  ['tsx', [heavyTool('tsx'), 'main.ts', 'task.ts']],
  ['Bun, by import', [heavyTool('bun'), '--no-install', 'main.mjs']],
  ['Bun, by require', [heavyTool('bun'), '--no-install', 'main.cjs']],
  ['Deno, by import', [heavyTool('deno'), 'run', '--allow-all', 'main.mjs']],
  ['Deno, by require', [heavyTool('deno'), 'run', '--allow-all', 'main.cjs']],
])('%s runs the store and the pool', async (_, argv) => {
  expect(await inProject(argv)).toMatchObject(DONE);
});

test('Jest runs the store and the pool, with no flag or transform', async () => {
  const flags = ['--testRegex', '/jest\\.cjs$', '--no-watchman', '--cacheDirectory', join(scratch.path, 'jest')];
  const { status, stderr } = await inProject([heavyTool('jest'), ...flags]);
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/Tests: +1 passed/);
  expect(stderr).not.toMatch(/warning|did not exit/i);
});

describe('tsc', () => {
  const flags = '--strict --module node16 --target es2022 --lib es2022,esnext.disposable --types node';
  const tsc = (args) => succeed([ownTool('tsc'), ...`${flags} ${args}`.split(' ')], project);

  test("compiles strict consumers of both module systems, and one that has the first release's types", async () => {
    cpSync(join(ROOT, 'test/package/released/typed.mts'), join(project, 'released.mts'));
    await tsc('--noEmit typed.mts both.mts released.mts');
  });

  test('writes CommonJS that runs', async () => {
    await tsc('--allowJs --skipLibCheck --outDir compiled main.ts task.ts');
    expect(await inProject([process.execPath, 'compiled/main.js', 'compiled/task.js'])).toMatchObject(DONE);
  });
});

describe('a bundle', () => {
  async function esbuild(entry, directory, format, external) {
    const outfile = join(directory, format === 'esm' ? 'main.mjs' : 'main.cjs');
    const { warnings } = await build({
      entryPoints: [entry],
      outfile,
      bundle: true,
      platform: 'node',
      format,
      external,
    });
    expect(warnings).toEqual([]);
    return outfile;
  }

  async function webpack(entry, path, format, externals) {
    const module = format === 'esm';
    const output = { path, module, filename: module ? 'main.mjs' : 'main.cjs' };
    const externalsType = module ? 'module' : 'commonjs';
    const config = { entry, output, externals, externalsType, target: 'node20', mode: 'production' };
    const compile = promisify(createRequire(`${toolchains}/`)('webpack'));
    const stats = await compile({ ...config, experiments: { outputModule: module } });
    expect(stats.toString('errors-warnings')).not.toMatch(/warning|error/i);
    return join(path, output.filename);
  }

  const bundlers = { esbuild, webpack };
  const kinds = Object.keys(bundlers).flatMap((name) => ['cjs', 'esm'].map((format) => [name, format]));

  test.each(kinds)('by %s as %s has the whole store, and its pool says what to mark external', async (name, format) => {
    const directory = join(scratch.path, `${name}-${format}`);
    const bundle = await bundlers[name](join(project, 'bundled.mjs'), directory, format, []);
    const runWith = (hasKoffi) => node([bundle, String(hasKoffi)], { cwd: directory });
    expect(await runWith(false)).toMatchObject(DONE);
    mkdirSync(join(directory, 'node_modules'));
    symlinkSync(join(project, 'node_modules/koffi'), join(directory, 'node_modules/koffi'));
    expect(await runWith(process.platform === 'linux')).toMatchObject(DONE);
  });

  test.each(Object.keys(bundlers))('by %s has a pool once the package is external', async (name) => {
    const external = ['dedupstore', 'dedupstore/redis'];
    const bundle = await bundlers[name](join(project, 'main.cjs'), join(project, name), 'cjs', external);
    expect(await inProject([process.execPath, bundle])).toMatchObject(DONE);
  });

  test.each(Object.keys(bundlers))('by %s has one class for require and import', async (name) => {
    const entry = join(project, 'mixed.js');
    const source =
      "import('dedupstore').then((all) => console.log(all.DedupStore === require('dedupstore').DedupStore))";
    writeFileSync(entry, source);
    const bundle = await bundlers[name](entry, join(scratch.path, `${name}-mixed`), 'cjs', []);
    expect(await node([bundle])).toMatchObject({ stdout: 'true\n', stderr: '' });
  });
});
