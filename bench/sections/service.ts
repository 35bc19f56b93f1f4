// What a long-lived service meets: keys that were made to collide, and more keys than its memory holds.
import { DedupStore } from 'dedupstore';
import { trial } from '../harness/contenders.js';
import { testSupport } from '../harness/paths.js';
import { type Contender, type Section, SLOW_PEER } from '../harness/section.js';
import { MIB, newKeySource } from '../trials/support.js';
import { scramble } from '../workloads/recipes.js';

export const title = 'Crafted keys, and eviction';

const CRAFTED_KEY_WORDS = 16;

export async function run(section: Section): Promise<void> {
  const keys = () => craftedAndRandom(section);
  const [random, crafted] = await section.compare('400,000 keys of 64 bytes', keys, { runs: 5 });
  section.target('Time on crafted keys, against random ones', crafted.nsPerKey / random.nsPerKey, { atMost: 1.5 });

  const maxBytes = Math.max(8, section.workloads.scaled(32)) * MIB;
  const [evicting, withRoom] = await section.compare(
    `20 times the 12-byte keys that fit in ${maxBytes / MIB} MiB`,
    () => {
      const input = { maxBytes, capacity: capacityOf(maxBytes) };
      return [
        trial(section, { name: 'evict', run: 'eviction.evicting', ...input }),
        trial(section, { name: 'a store with room', run: 'eviction.withRoom', ...input }),
        trial(section, { name: 'lru-cache', ...SLOW_PEER, run: 'eviction.lruCache', ...input }),
      ];
    },
  );
  section.target('Time per key when evicting, against with room', evicting.nsPerKey / withRoom.nsPerKey, { atMost: 2 });
  section.target('RSS when evicting, at 20x against 2x', evicting.rssAt20xMiB / evicting.rssAt2xMiB, { atMost: 1.1 });
}

async function craftedAndRandom(section: Section): Promise<Contender[]> {
  const { sameHashKeys } = await testSupport<{ sameHashKeys(count: number): Buffer[] }>('same-hash');
  const crafted = sameHashKeys(section.workloads.scaled(400_000));
  const randomKey = (id: number) =>
    new Uint32Array(CRAFTED_KEY_WORDS).map((_, i) => scramble(id * CRAFTED_KEY_WORDS + i));
  const random = crafted.map((_, id) => Buffer.from(randomKey(id).buffer));
  return [
    trial(section, { name: 'random', run: 'batches.addMany', workload: section.workloads.ofKeys('random', random) }),
    trial(section, {
      name: 'with one XXH64 value',
      run: 'batches.addMany',
      workload: section.workloads.ofKeys('crafted', crafted),
    }),
  ];
}

function capacityOf(maxBytes: number): number {
  const store = new DedupStore({ maxBytes });
  const source = newKeySource(Infinity);
  try {
    for (let index = 0; ; index++) store.addMany(source.batch(index));
  } catch (error) {
    if (Object(error).code !== 'ERR_DEDUP_FULL') throw error;
    return store.size;
  } finally {
    store.close();
  }
}
