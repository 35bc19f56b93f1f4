import { test } from 'vitest';
import { expectFullStoreToLoad } from './full-stores.js';

test.each([
  [8, [36], {}],
  [9, [5, 40, 300], { counts: true, ttlMs: 3_600_000 }],
])('a full store of %i MiB with keys of %j bytes and %j loads again', expectFullStoreToLoad);
