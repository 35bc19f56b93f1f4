import { test } from 'vitest';
import { runs } from '../../../support/data.js';
import { expectCombination } from './combinations.js';

test.each([...Array(runs(8).numRuns).keys()])('combination %i', (index) => expectCombination(index, [3, 400, 5000]));
