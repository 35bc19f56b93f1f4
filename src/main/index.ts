export { DedupError } from '../shared/errors.js';
export { DedupStore } from '../shared/store.js';
export type { Handle, Interned, Key, Keys, SharedStore, Stats, StoreOptions } from '../shared/types.js';
export { DedupPool } from './pool/pool.js';
export type { IngestOptions, PoolOptions, Progress, RunOptions, Source } from './pool/types.js';
