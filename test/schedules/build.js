// Builds the store with a kernel that calls a hook before each atomic operation, and optionally with a fault put in.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../support/processes.js';

const ENTRY = 'test/schedules/internals.js';

function fingerprint(fault) {
  const sources = readdirSync(join(ROOT, 'src/shared'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const hash = createHash('sha1').update(JSON.stringify(fault ?? null));
  for (const path of [ENTRY, ...sources.sort().map((name) => `src/shared/${name}`)])
    hash.update(readFileSync(join(ROOT, path)));
  return hash.digest('hex').slice(0, 12);
}

function putIn({ file, from, to }, directory) {
  const path = join(directory, 'src/shared', file);
  const parts = readFileSync(path, 'utf8').split(from);
  if (parts.length !== 2) throw new Error(`${file} must have this exactly once: ${from}`);
  writeFileSync(path, parts.join(to));
}

/** Resolves to the bundle's URL. */
export async function buildScheduled(fault) {
  const bundle = join(ROOT, `build/schedules/${fingerprint(fault)}.js`);
  if (existsSync(bundle)) return pathToFileURL(bundle).href;
  const [{ build }, { compileWasm }] = await Promise.all([import('esbuild'), import('../../build/scripts/wasm.js')]);
  const copy = mkdtempSync(join(tmpdir(), 'dedupstore-schedules-'));
  try {
    for (const path of ['src/shared', ENTRY, 'package.json'])
      cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    if (fault) putIn(fault, copy);
    const kernel = await compileWasm('kernel', { baseDir: copy, flags: ['--use', 'SCHEDULED=1', '--debug'] });
    const embedded = join(copy, 'kernel.js');
    writeFileSync(embedded, `export default '${Buffer.from(kernel).toString('base64')}';`);
    const outfile = `${bundle}.${process.pid}`;
    const alias = { '#wasm/kernel': embedded };
    await build({ entryPoints: [join(copy, ENTRY)], outfile, alias, bundle: true, format: 'esm', platform: 'node' });
    renameSync(outfile, bundle);
  } finally {
    rmSync(copy, { recursive: true });
  }
  return pathToFileURL(bundle).href;
}
