// A store that was filled to the last gap must load again under the same maxBytes.
import { expect } from 'vitest';
import { temporaryFile } from '../../support/files.js';
import { load, MIB, open } from '../../support/stores.js';

/** Goes on after the first refusal, with smaller and smaller batches, until 8 single keys in a row are refused. */
function fill(store, lengths) {
  let next = 0;
  const keyOf = (id) => id.toString(36).padEnd(lengths[id % lengths.length], '.');
  for (let size = 4096, refusals = 0; refusals < 8; next += size) {
    try {
      store.addMany(Array.from({ length: size }, (_, i) => keyOf(next + i)));
      refusals = 0;
    } catch (error) {
      if (error.code !== 'ERR_DEDUP_FULL') throw error;
      next += size;
      if (size === 1) refusals++;
      size = Math.max(1, size >> 2);
    }
  }
  return keyOf;
}

export async function expectFullStoreToLoad(mib, lengths, extra) {
  const options = { maxBytes: mib * MIB, ...extra };
  const path = temporaryFile();
  const store = open(options);
  const keyOf = fill(store, lengths);
  await store.save(path);
  const loaded = await load(path, options);
  expect(loaded.size).toBe(store.size);
  const sample = Array.from({ length: 5000 }, (_, i) => keyOf(Math.floor((i * store.size) / 4000)));
  expect(loaded.hasMany(sample)).toEqual(store.hasMany(sample));
  loaded.verify();
}
