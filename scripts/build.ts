// Builds dist/: the WebAssembly modules, the bundles that embed them, and the type declarations.
import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { type BuildOptions, build } from 'esbuild';
import { compileWasm, root, WASM_MODULES } from './wasm.js';

/** These share their chunks, so that a thread has one copy of the store however it was imported. */
const MODULES = {
  index: 'src/main/index.ts',
  redis: 'src/main/redis/index.ts',
  snapshot: 'src/main/snapshot/index.ts',
  'pool-worker': 'src/worker/pool-worker.ts',
};

/** These run no user's code, so each is a single CommonJS file, which Node starts sooner. */
const SCRIPTS = {
  'command-worker': 'src/worker/command-worker.ts',
  sweeper: 'src/worker/sweeper.ts',
};

const COMMON = {
  outdir: 'dist',
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['iconv-lite', 'piscina', 'xxhash-wasm', 'koffi', 'redis'],
} satisfies BuildOptions;

const SCRIPT = {
  ...COMMON,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  minify: !process.env.KEEP_NAMES,
  // import() would start Node's loader of ES modules, which takes longer than a small run.
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'script.url' },
  banner: {
    js: "'use strict';const script = { get url() { return require('node:url').pathToFileURL(__filename).href; } };",
  },
} satisfies BuildOptions;

async function emitDeclarations(): Promise<void> {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = '-p . --noEmit false --noCheck --declaration --emitDeclarationOnly --outDir dist/types'.split(' ');
  await promisify(execFile)(process.execPath, [tsc, ...flags]);
}

async function bundle(): Promise<void> {
  mkdirSync('build/wasm', { recursive: true });
  for (const name of WASM_MODULES) {
    const base64 = Buffer.from(await compileWasm(name)).toString('base64');
    writeFileSync(`build/wasm/${name}.js`, `export default '${base64}';\n`);
  }
  await build({ ...COMMON, entryPoints: MODULES, format: 'esm', splitting: true });
  await build({ ...SCRIPT, entryPoints: SCRIPTS });
  await build({
    ...SCRIPT,
    entryPoints: { cli: 'src/main/cli/launch.ts' },
    banner: {},
    bundle: false,
    external: [],
    minify: false,
  });
  await build({
    ...SCRIPT,
    entryPoints: { command: 'src/main/cli/main.ts' },
    alias: { 'node:worker_threads': './src/main/cli/main-thread.ts' },
  });
}

process.chdir(root);
rmSync('dist', { recursive: true, force: true });
await Promise.all([emitDeclarations(), bundle()]);
