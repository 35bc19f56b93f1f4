// Shares a store with a Piscina pool of your own. This file is also that pool's module.
//
//   node examples/own-piscina.js
import { isMainThread, workerData } from 'node:worker_threads';
import { DedupStore } from 'dedupstore';
import { Piscina } from 'piscina';

// The store is opened before the pool, so a worker that dies is cleaned up after with no call to `watch`.
const store = isMainThread ? new DedupStore() : DedupStore.attach(workerData);

export default function countNew(urls) {
  return store.addMany(urls).reduce((sum, isNew) => sum + isNew, 0);
}

if (isMainThread) {
  const piscina = new Piscina({ filename: import.meta.url, workerData: store.share() });
  const crawl = (first) => Array.from({ length: 1000 }, (_, i) => `https://example.com/page/${first + i}`);
  const counts = await Promise.all([0, 500, 1000, 1500].map((first) => piscina.run(crawl(first))));
  console.log(`${counts.reduce((a, b) => a + b)} of 4000 URLs were new`);
  await piscina.destroy();
}
