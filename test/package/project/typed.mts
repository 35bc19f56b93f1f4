// A user's program that is only compiled.
import { DedupError, DedupPool, DedupStore, type Handle, type Handles, type SharedStore, type Stats } from 'dedupstore';
import { RedisDedup } from 'dedupstore/redis';
import { createClient, createCluster } from 'redis';

using store = new DedupStore({ ttlMs: 1000, hash: (bytes) => bytes.length });
const handle: Handle = store.intern('a');
const shared: SharedStore = store.share();
const stats: Stats = DedupStore.attach(shared).stats();
store.releaseMany(store.internMany({ data: store.view(handle), offsets: Int32Array.of(0, 1) }));
// @ts-expect-error A number is not a handle.
store.text(stats.threads);

const batch: Handles = store.internMany(['a', 'b']);
const [first] = batch;
[
  store.text(first),
  store.text(batch[1]),
  ...Array.from(batch.subarray(1), (each) => store.text(each)),
] satisfies string[];
store.releaseMany([...batch]);
// @ts-expect-error An element is a number, and not `any`.
batch[0] satisfies string;

await using pool = new DedupPool(store, { threads: 2 });
pool.dedupe(process.stdin, { key: ['id', 2], onProgress: ({ bytes }) => bytes }).pipe(process.stdout);
for await (const handles of pool.intern(new URL('file:///in.csv'))) for (const each of handles) store.text(each);
(await pool.run<string>({})).toUpperCase();
await pool.run({}).catch((error: unknown) => error instanceof DedupError && error.code === 'ERR_DEDUP_FULL');
// @ts-expect-error There is no such format.
pool.dedupe('in', { format: 'xml' });

for (const client of [createClient(), createCluster({ rootNodes: [] })]) {
  (await new RedisDedup({ client, namespace: 'n', local: store }).addMany(['a'])) satisfies Uint8Array;
}
