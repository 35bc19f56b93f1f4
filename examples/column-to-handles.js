// Turns a column of strings into handles in the pool's workers, then groups by those numbers in the main thread.
// This file is also the pool's module.
//
//   node examples/column-to-handles.js
import { isMainThread } from 'node:worker_threads';
import { DedupPool, DedupStore } from 'dedupstore';

export default function encodeColumn({ rows, column }, store) {
  return store.internMany(rows.map((row) => row[column]));
}

if (isMainThread) {
  const store = new DedupStore();
  const pool = new DedupPool(store, { filename: import.meta.url });
  const pages = [
    [{ city: 'Lisbon' }, { city: 'Kyoto' }, { city: 'Lisbon' }],
    [{ city: 'Quito' }, { city: 'Kyoto' }, { city: 'Lisbon' }],
  ];
  const columns = await Promise.all(pages.map((rows) => pool.run({ rows, column: 'city' })));
  await pool.close();

  const counts = new Map();
  for (const handles of columns) for (const handle of handles) counts.set(handle, (counts.get(handle) ?? 0) + 1);
  for (const [handle, count] of counts) console.log(`${store.text(handle)} ${count}`);
  for (const handles of columns) store.releaseMany(handles);
}
