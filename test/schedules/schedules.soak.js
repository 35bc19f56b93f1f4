import { expect, test } from 'vitest';
import { SCENARIO_NAMES } from './scenarios.js';
import { expectToPass } from './support.js';

const SCHEDULES_EACH = Math.ceil(100_000 / SCENARIO_NAMES.length);

test.each(SCENARIO_NAMES)(`%s: ${SCHEDULES_EACH} schedules`, async (name) => {
  expect(await expectToPass(SCHEDULES_EACH, name)).toBe(SCHEDULES_EACH);
});

test.for(SCENARIO_NAMES)('%s: a stop at each step of each operation', async (name, { annotate }) => {
  await annotate(`${await expectToPass(2, name, '--stop', 'all')} schedules`);
});
