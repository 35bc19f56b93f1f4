import { test } from 'vitest';
import { expectToSurviveKills } from './deaths.js';

test('1,000 kills in one 64 MiB store exhaust neither thread slots nor memory', () => expectToSurviveKills(1000));
