// Node 20 cannot run TypeScript, so this strips the types of scripts/ and bench/ into build/, where the others run.
import { readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const sourcesIn = (folder) =>
  readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : sourcesIn(path);
    return /(?<!\.d)\.ts$/.test(path) ? [path] : [];
  });

const FOLDERS = ['scripts', 'bench'];

// The output of a source that is gone must not stay to be imported.
for (const folder of FOLDERS) rmSync(`build/${folder}`, { recursive: true, force: true });

await build({
  entryPoints: FOLDERS.flatMap(sourcesIn),
  outbase: '.',
  outdir: 'build',
  format: 'esm',
  platform: 'node',
  target: 'node20',
});
