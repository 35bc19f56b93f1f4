// An endless stream of new keys in fixed memory: twenty times as many as fit, with the RSS on the way.
import { DedupStore, type StoreOptions } from 'dedupstore';
import { LRUCache } from 'lru-cache';
import type { Sample } from '../harness/results.js';
import {
  BATCH_KEYS,
  check,
  countOnes,
  forEachString,
  MIB,
  newKeySource,
  type PackedKeys,
  timeBatches,
} from './support.js';

const LAPS = 20;
/** The share of its capacity that an evicting store holds on average, which is what the cache is asked to hold. */
const HELD_SHARE = 0.75;

interface StreamInput {
  maxBytes: number;
  /** How many keys a store of that size takes without evicting. */
  capacity: number;
}

/** Each function returns how many of a batch's keys were new, or are there. */
interface RecentKeys {
  add(batch: PackedKeys): number;
  has(batch: PackedKeys): number;
}

async function measure(capacity: number, { add, has }: RecentKeys): Promise<Sample> {
  const lapBatches = Math.floor(capacity / BATCH_KEYS);
  const source = newKeySource(LAPS * lapBatches * BATCH_KEYS);
  const rssMiB: number[] = [];
  const noteRss = (): number => rssMiB.push(process.memoryUsage.rss() / MIB);
  const batch = (index: number): PackedKeys => {
    if (index % lapBatches === 0) noteRss();
    return source.batch(index);
  };
  let fresh = 0;
  const metrics = await timeBatches({ keyCount: source.keyCount, batch }, (keys) => {
    fresh += add(keys);
  });
  noteRss();
  check(fresh === source.keyCount, 'the number of new keys');
  for (let back = 1; back <= lapBatches / 2; back++) {
    check(has(source.batch(LAPS * lapBatches - back)) === BATCH_KEYS, 'a key of the newest half is forgotten');
  }
  return { ...metrics, rssAt2xMiB: rssMiB[2], rssAt10xMiB: rssMiB[10], rssAt20xMiB: rssMiB[LAPS] };
}

function storeWith(options: StoreOptions): RecentKeys {
  const store = new DedupStore(options);
  return { add: (batch) => countOnes(store.addMany(batch)), has: (batch) => countOnes(store.hasMany(batch)) };
}

export const evicting = ({ maxBytes, capacity }: StreamInput): Promise<Sample> =>
  measure(capacity, storeWith({ maxBytes, evict: true }));

export const withRoom = ({ capacity }: StreamInput): Promise<Sample> => measure(capacity, storeWith({}));

export function lruCache({ capacity }: StreamInput): Promise<Sample> {
  const cache = new LRUCache<string, true>({ max: Math.round(HELD_SHARE * capacity) });
  const counting = (test: (key: string) => unknown) => (batch: PackedKeys) => {
    let count = 0;
    forEachString(batch, (key) => test(key) && count++);
    return count;
  };
  return measure(capacity, {
    add: counting((key) => !cache.has(key) && cache.set(key, true)),
    has: counting((key) => cache.has(key)),
  });
}
