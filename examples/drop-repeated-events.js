// Drops each event whose id has been seen in the last ten minutes.
//
//   node examples/drop-repeated-events.js < examples/events.jsonl
import { pipeline } from 'node:stream/promises';
import { DedupPool, DedupStore } from 'dedupstore';

const store = new DedupStore({ ttlMs: 10 * 60_000 });
const pool = new DedupPool(store);

await pipeline(process.stdin, (events) => pool.dedupe(events, { format: 'jsonl', key: 'id' }), process.stdout);
await pool.close();
