// The checker itself, on histories that are small enough to judge by eye.
import { expect, test } from 'vitest';
import { isLinearizable } from './linearize.js';

const call = (name, calledAt, returnedAt, result, more) => ({
  name,
  key: 0,
  calledAt,
  returnedAt,
  result,
  startMs: 0,
  endMs: 0,
  ...more,
});
const at = (ms) => ({ startMs: ms, endMs: ms });

test.each([
  ['overlapping adds with one winner', true, [call('add', 1, 4, 0), call('add', 2, 3, 1)]],
  ['two winners', false, [call('add', 1, 4, 1), call('add', 2, 3, 1)]],
  ['a loser before the winner', false, [call('add', 1, 2, 0), call('add', 3, 4, 1)]],
  ['a loser after a call that never returned', true, [call('add', 1, Infinity), call('add', 3, 4, 0)]],
  ['two handles for one key', false, [call('intern', 1, 4, 7), call('intern', 2, 3, 8)]],
  [
    'two handles, with a flush between',
    true,
    [call('intern', 1, 2, 7), call('flush', 3, 4, 0), call('intern', 5, 6, 8)],
  ],
  ['a held value that is not found', false, [call('intern', 1, 2, 7), call('find', 3, 4, 0)]],
  [
    'a released value that is found',
    false,
    [call('intern', 1, 2, 7), call('release', 3, 4, 0, { handle: 7 }), call('find', 5, 6, 7)],
  ],
  ['a key that expires early', false, [call('add', 1, 2, 1), call('has', 3, 4, 0, at(99))]],
  ['a key that expires late', false, [call('add', 1, 2, 1), call('has', 3, 4, 1, at(105))]],
  ['a count of two', true, [call('add', 1, 2, 1), call('add', 3, 4, 0), call('count', 5, 6, 2)]],
  ['a repeat that is not counted', false, [call('add', 1, 2, 1), call('add', 3, 4, 0), call('count', 5, 6, 1)]],
  ['a key that is evicted', true, [call('add', 1, 2, 1), call('horizon', 3, 4, 1), call('has', 5, 6, 0)]],
  ['one that is too young for that', false, [call('horizon', 1, 2, 1), call('add', 3, 4, 1), call('has', 5, 6, 0)]],
  [
    'one that is held',
    false,
    [call('intern', 1, 2, 7), call('add', 3, 4, 1), call('horizon', 5, 6, 1), call('has', 7, 8, 0)],
  ],
  [
    'a key that stays after it is taken back',
    false,
    [call('add', 1, 2, 1), call('takeBack', 3, 4, 0, { addedAt: 1 }), call('has', 5, 6, 1)],
  ],
])('%s: %s', (_, expected, history) => {
  expect(isLinearizable(history, { keys: 1, options: { ttlMs: 100, counts: true } })).toBe(expected);
});
