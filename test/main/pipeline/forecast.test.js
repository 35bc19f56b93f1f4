import { expect, test } from 'vitest';
import { Forecast } from '../../../src/main/pipeline/forecast.ts';

function looks(keysBy) {
  const forecast = new Forecast();
  const all = Array.from({ length: 640 }, (_, i) => forecast.look(i + 1, 640, keysBy(i + 1)));
  return all.filter((keys) => keys !== undefined);
}

test('a steady rate of new keys is carried on to the end of the input', () => {
  expect(looks((bytes) => 2 * bytes)).toEqual([0, 1240, 1200, 1120, 960, 640, 0]);
});

test('a falling rate says nothing', () => {
  expect(looks((bytes) => bytes ** 0.8)).toEqual([0, 0, 0, 0, 0, 0, 0]);
});
