// These are too small to start a second thread. untidy.slow.js has their large forms.
import { test } from 'vitest';
import cases from './cases-records.js';
import { expectCase } from './support.js';

test.each(Object.keys(cases))('%s', (name) => expectCase(cases[name]));
