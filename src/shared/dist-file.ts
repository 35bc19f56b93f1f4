// Where this code lies: in the package's `dist` folder, or in somebody's bundle.
import { existsSync } from 'node:fs';
import Module from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { DedupError } from './errors.js';

/** `import.meta.url` comes last: a bundler may leave it empty, or fill in a path of the machine that built it. */
export function ownPath(): string {
  // Not by `typeof`, which webpack answers wrongly in an ES module.
  try {
    if (isAbsolute(__filename)) return __filename;
  } catch {}
  return import.meta.filename ?? fileURLToPath(import.meta.url);
}

/** A `require` that no bundler follows. webpack rewrites every call of `createRequire` that it recognises. */
export function requireAtRunTime(): NodeJS.Require {
  return Reflect.get(Module, 'createRequire')(ownPath());
}

/** Finds an entry point, which the build puts beside every other file of the package. */
export function distFile(name: string): URL {
  const url = new URL(name, pathToFileURL(ownPath()));
  if (existsSync(url)) return url;
  throw new DedupError(
    'ERR_DEDUP_BUNDLED',
    `cannot find dedupstore's ${name}. If you use a bundler, mark "dedupstore" as external (esbuild: --external:dedupstore; webpack: externals).`,
  );
}
