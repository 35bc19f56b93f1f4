// Typed against release 0125d91, and only compiled. No later release may edit this file.
import { DedupError, DedupPool, DedupStore, type Handle, type SharedStore, type Stats } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { createClient, createCluster } from 'redis';

using store = new DedupStore({ ttlMs: 1000, hash: (bytes) => bytes.length });
const handle: Handle = store.intern('a');
const shared: SharedStore = store.share();
const stats: Stats = DedupStore.attach(shared).stats();
store.releaseMany(store.internMany({ data: store.view(handle), offsets: Int32Array.of(0, 1) }));
// @ts-expect-error A number is not a handle.
store.text(stats.threads);

await using pool = new DedupPool(store, { threads: 2 });
pool.dedupe(process.stdin, { key: ['id', 2], onProgress: ({ bytes }) => bytes }).pipe(process.stdout);
for await (const handles of pool.intern(new URL('file:///in.csv'))) store.text(handles[0] as Handle);
await pool.run({}).catch((error: unknown) => error instanceof DedupError && error.code === 'ERR_DEDUP_FULL');
// @ts-expect-error There is no such format.
pool.dedupe('in', { format: 'xml' });

for (const client of [createClient(), createCluster({ rootNodes: [] })]) {
  (await new RedisDedup({ client, namespace: 'n', local: store }).addMany(['a'])) satisfies Uint8Array;
}

// A batch of handles is a plain Uint32Array.
let batch = store.internMany(['a', 'b']);
let element = batch[0];
element += 1;
batch[0] = element;
batch = batch.subarray(1);
batch = new Uint32Array(2).map((_, index) => index);
[batch].push(Uint32Array.of(1));
new Set(batch).has(0);
store.release(stats.threads as Handle);
// @ts-expect-error What a task returns is unknown.
(await pool.run({})).length;
