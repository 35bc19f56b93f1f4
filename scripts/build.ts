// Builds dist/: the WebAssembly modules, the bundles that embed them, and the type declarations.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { cached } from './cache.js';
import { compileDeclarations } from './declarations.js';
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

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

async function emitDeclarations(): Promise<void> {
  const files = await cached('types', () => compileDeclarations([MODULES.index, MODULES.redis]));
  for (const [path, text] of Object.entries(files)) write(`dist/types/${path}`, text);
}

async function emitWasm(): Promise<void> {
  for (const name of WASM_MODULES) {
    const base64 = await cached(process.env.KEEP_NAMES ? `${name}-named` : name, async () => {
      const inputs: string[] = [];
      const bytes = await compileWasm(name, { onRead: (file) => inputs.push(file) });
      return { result: Buffer.from(bytes).toString('base64'), inputs };
    });
    write(`build/wasm/${name}.js`, `export default '${base64}';\n`);
  }
}

async function bundle(): Promise<void> {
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
await emitWasm();
await bundle();
await emitDeclarations();
