// Builds dist/: the WebAssembly modules, the bundles that embed them, and the type declarations.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { cached } from './cache.js';
import { compileDeclarations } from './declarations.js';
import { ENTRIES, entryFiles } from './entries.js';
import { compileWasm, root, WASM_MODULES } from './wasm.js';

const COMMON = {
  outdir: 'dist',
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['iconv-lite', 'piscina', 'xxhash-wasm', 'koffi', 'redis', 'zstddec'],
  // Puts the layout's constants in place.
  minifySyntax: true,
} satisfies BuildOptions;

/** A single CommonJS file, which Node starts sooner than modules. */
function script(define: Record<string, string>, path = '__filename') {
  return {
    ...COMMON,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    minify: !process.env.KEEP_NAMES,
    // import() would start Node's loader of ES modules, which takes longer than a small run, and which Jest lacks.
    supported: { 'dynamic-import': false },
    define: {
      ...define,
      'import.meta.url': 'script.url',
      'import.meta.filename': 'script.path',
      __filename: 'script.path',
    },
    banner: {
      js: `'use strict';const script = { path: ${path}, get url() { return require('node:url').pathToFileURL(this.path).href; } };`,
    },
  } satisfies BuildOptions;
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

async function emitDeclarations(): Promise<void> {
  const files = await cached('types', () =>
    compileDeclarations(Object.values(ENTRIES).map(({ source }) => `src/${source}.ts`)),
  );
  for (const [path, text] of Object.entries(files)) write(`dist/types/${path}`, text);
  write('dist/types/package.json', '{ "type": "commonjs" }\n');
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

async function sweeperSource(): Promise<string> {
  const options = script({}, "require('node:worker_threads').workerData");
  const { outputFiles } = await build({ ...options, entryPoints: ['src/worker/sweeper.ts'], write: false });
  return outputFiles[0].text;
}

async function emitLibrary(sweeper: string): Promise<void> {
  const define = { SWEEPER_SOURCE: JSON.stringify(sweeper) };
  // Not minified, because its names show in users' stack traces.
  await build({ ...script(define), entryPoints: ['src/main/library.ts'], minify: false });
  // A bundler that writes an ES module cannot take in CommonJS that requires Node's own modules.
  const contents = Object.values(ENTRIES).map(({ source }) => `export * from './src/${source}.js';`);
  await build({
    ...COMMON,
    stdin: { contents: contents.join('\n'), resolveDir: root },
    outdir: undefined,
    outfile: 'dist/library.js',
    format: 'esm',
    define,
  });
  for (const [name, text] of Object.entries(entryFiles())) write(`dist/${name}`, text);
}

async function emitCommand(sweeper: string): Promise<void> {
  // Nobody bundles the command, and it starts sooner without the sweeper's source in it.
  write('dist/sweeper.cjs', sweeper);
  const loader = "require(require('node:path').join(require('node:worker_threads').workerData, '../sweeper.cjs'))";
  const define = { SWEEPER_SOURCE: JSON.stringify(loader) };
  await build({ ...script(define), entryPoints: ['src/worker/command-worker.ts'] });
  await build({
    ...script(define),
    entryPoints: { command: 'src/main/cli/main.ts' },
    alias: { 'node:worker_threads': './src/main/cli/main-thread.ts' },
  });
  await build({ entryPoints: ['src/main/cli/launch.ts'], outfile: 'dist/cli.cjs', format: 'cjs', platform: 'node' });
  // A module, because the package that it loads is one.
  await build({ ...COMMON, entryPoints: ['src/worker/zstd-worker.ts'], format: 'esm' });
}

process.chdir(root);
rmSync('dist', { recursive: true, force: true });
await emitWasm();
const sweeper = await sweeperSource();
await emitLibrary(sweeper);
await emitCommand(sweeper);
await emitDeclarations();
