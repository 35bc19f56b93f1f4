// Builds dist/: the WebAssembly modules, the bundles that embed them, and the type declarations.
import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { compileWasm, MODULE_FLAGS, root } from './wasm.mjs';

const ENTRY_POINTS = {
  index: 'src/main/index.ts',
  redis: 'src/main/redis/index.ts',
  snapshot: 'src/main/snapshot/index.ts',
  cli: 'src/main/cli/main.ts',
  'command-worker': 'src/worker/command-worker.ts',
  'pool-worker': 'src/worker/pool-worker.ts',
  sweeper: 'src/worker/sweeper.ts',
};

async function emitDeclarations() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = '-p . --noEmit false --noCheck --declaration --emitDeclarationOnly --outDir dist/types'.split(' ');
  await promisify(execFile)(process.execPath, [tsc, ...flags]);
}

async function bundle() {
  mkdirSync('build/wasm', { recursive: true });
  for (const name of Object.keys(MODULE_FLAGS)) {
    const base64 = Buffer.from(await compileWasm(name)).toString('base64');
    writeFileSync(`build/wasm/${name}.js`, `export default '${base64}';\n`);
  }
  await build({
    entryPoints: ENTRY_POINTS,
    outdir: 'dist',
    absWorkingDir: root,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: ['piscina', 'xxhash-wasm', 'koffi', 'redis'],
  });
}

process.chdir(root);
rmSync('dist', { recursive: true, force: true });
await Promise.all([emitDeclarations(), bundle()]);
