// The benchmarks run from build/bench/, where scripts/compile.mjs puts them as JavaScript.
import { fileURLToPath, pathToFileURL } from 'node:url';

export const compiledFile = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const repositoryFile = (path: string): string => compiledFile(`../../${path}`);

/** A helper of the tests, which are plain JavaScript. */
export const testSupport = <Module>(name: string): Promise<Module> =>
  import(pathToFileURL(repositoryFile(`test/support/${name}.js`)).href);
