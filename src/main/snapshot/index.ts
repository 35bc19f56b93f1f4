// What `DedupStore#save` and `DedupStore.load` import when they are first called.
export { loadSnapshot } from './load.js';
export { saveSnapshot } from './save.js';
