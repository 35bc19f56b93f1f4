// States that are large enough to be appended to.
import { readFileSync } from 'node:fs';
import { numbered } from '../../../support/data.js';
import { temporaryFile } from '../../../support/files.js';
import { load, storeWith } from '../../../support/stores.js';

export const OLD_KEYS = numbered(1200, 'old-'.padEnd(1000, '.'));

export async function largeState(options) {
  const path = temporaryFile();
  await storeWith([...OLD_KEYS, 'old'], options).save(path);
  return path;
}

/** All but `OLD_KEYS`, sorted and joined. */
export async function shortKeysIn(path) {
  const keys = Array.from((await load(path)).keys(), (key) => String(Buffer.from(key)));
  return keys
    .filter((key) => key.length < 1000)
    .sort()
    .join();
}

export const keyCountOf = (path) => Number(readFileSync(path).readBigUInt64LE(24));
