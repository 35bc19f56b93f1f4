// The benchmarks run from build/bench/, where scripts/compile.mjs puts them as JavaScript.
import { fileURLToPath } from 'node:url';

export const compiledFile = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const repositoryFile = (path: string): string => compiledFile(`../../${path}`);
