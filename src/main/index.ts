export { DedupError } from '../shared/errors.js';
export { DedupStore } from '../shared/store.js';
export type { Handle, Interned, Key, Keys, SharedStore, Stats, StoreOptions } from '../shared/types.js';
