import { DedupStore, type Handle } from 'dedupstore';

export default (keys: string[], store: DedupStore) => store instanceof DedupStore && store.addMany(keys);
export const misuse = (_: unknown, store: DedupStore) => store.text(1 as Handle);
export const die = () => process.exit(1);
