import { provideSnapshots } from '../shared/snapshot-hook.js';

export { DedupError } from '../shared/errors.js';
export { DedupStore } from '../shared/store/store.js';
export type {
  AttachOptions,
  Dictionary,
  Handle,
  Handles,
  HashFunction,
  Interned,
  Key,
  KeyCount,
  Keys,
  SharedStore,
  Stats,
  StoreOptions,
} from '../shared/types.js';
export type { Notice } from './input/notices.js';
export type { Totals } from './pipeline/totals.js';
export { DedupPool } from './pool/pool.js';
export type { Destination, JobOptions, PoolOptions, RunOptions, Source } from './pool/types.js';

provideSnapshots(() => import('./snapshot/index.js'));
