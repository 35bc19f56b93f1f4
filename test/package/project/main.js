// A user's program: the store, the pool, a task and a snapshot.
import { DedupPool, DedupStore } from 'dedupstore';

const store = new DedupStore();
console.log(`${store.add('seen')} ${store.add('seen')}`);
const pool = new DedupPool(store, { threads: 2, filename: 'task.js' });
for await (const records of pool.dedupe([Buffer.from('a\nseen\nb\na\n')])) process.stdout.write(records);
console.log(String(await pool.run(['c', 'a'])));
await pool.close();
store.release(store.intern(Buffer.alloc(20e6)));
await store.collect();
await store.save('keys.snap');
console.log(String((await DedupStore.load('keys.snap')).has('c')));
