import { test } from 'vitest';
import cases from './cases.js';
import { expectCase } from './support.js';

test.each(Object.keys(cases))('%s', (name) =>
  Promise.all(['1', '2', '8'].map((threads) => expectCase(cases[name], ['-j', threads]))),
);
