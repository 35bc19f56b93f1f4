import { existsSync } from 'node:fs';
import { DedupError } from './errors.js';

/** Finds an entry point, which the build puts beside every other file of the package. */
export function distFile(name: string): URL {
  // A bundler that writes CommonJS leaves `import.meta` empty.
  const url = import.meta.url ? new URL(name, import.meta.url) : undefined;
  if (url && existsSync(url)) return url;
  throw new DedupError(
    'ERR_DEDUP_BUNDLED',
    `cannot find dedupstore's ${name}. If you use a bundler, mark "dedupstore" as external (esbuild: --external:dedupstore).`,
  );
}
