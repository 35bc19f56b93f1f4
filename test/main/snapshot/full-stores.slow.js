import { test } from 'vitest';
import { expectFullStoreToLoad } from './full-stores.js';

const LENGTHS = [[4], [12], [36], [1000], [5, 40, 300], [20, 9000, 70_000]];
const OPTIONS = [{}, { ttlMs: 3_600_000 }, { counts: true }, { counts: true, ttlMs: 3_600_000 }];

const cases = [8, 13, 40].flatMap((mib, size) => [
  ...LENGTHS.map((lengths, kind) => [mib, lengths, OPTIONS[(size + kind) % OPTIONS.length]]),
  [mib, [30], { ...OPTIONS[size], digest: true }],
]);

test.each(cases)('a full store of %i MiB with keys of %j bytes and %j loads again', expectFullStoreToLoad);
