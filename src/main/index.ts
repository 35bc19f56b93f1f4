export { DedupError } from '../shared/errors.js';
export { DedupStore } from '../shared/store/store.js';
export type { Handle, Interned, Key, Keys, SharedStore, Stats } from '../shared/types.js';
export { DedupPool } from './pool/pool.js';
export type { Source } from './pool/types.js';
