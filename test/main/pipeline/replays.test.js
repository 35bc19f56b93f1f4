// The order of a replay, with workers that answer late, out of turn or not at all.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { replayInOrder } from '../../../src/main/deciders/spill/replays.js';
import { range, seededRandom } from '../../support/data.js';

const items = range(0, 200);

async function replayed(answer) {
  const scratch = new Uint8Array(1);
  let running = 0;
  const workers = {
    window: 6,
    hasRoom: () => running < 3,
    replay: (task) => {
      running++;
      return answer(task.item).finally(() => running--);
    },
  };
  const taskFor = (item) => (item % 7 === 0 ? undefined : { item });
  const decideHere = (item) => ({ kept: scratch.fill(item), keptRecords: 0 });
  const results = [];
  for await (const { kept, keptRecords } of replayInOrder({ items, taskFor, decideHere }, workers)) {
    results.push({ item: kept[0], wasSent: keptRecords === 1 });
  }
  return results;
}

const decided = (item) => ({ kept: Uint8Array.of(item), keptRecords: 1 });

test('results come in the order of the items, whoever decides them', async () => {
  const random = seededRandom();
  const results = await replayed((item) => sleep(random(4), decided(item)));
  expect(results.map(({ item }) => item)).toEqual(items);
  expect(results.slice(0, 4).map(({ wasSent }) => wasSent)).toEqual([false, true, true, true]);
});

test("a worker's failure ends it", async () => {
  const failing = async (item) => (item === 2 ? Promise.reject(new Error('stopped')) : decided(item));
  await expect(replayed(failing)).rejects.toThrow('stopped');
});
