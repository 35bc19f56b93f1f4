// With inputs that start threads, and that spill under the smaller caps.
import { test } from 'vitest';
import { runs } from '../../../support/data.js';
import { expectCombination } from './combinations.js';

test.each([...Array(runs(30).numRuns).keys()])('combination %i', (index) =>
  expectCombination(1000 + index, [400, 20_000, 150_000, 150_000]),
);
