import { DedupStore } from 'dedupstore';

export default (keys, store) => store instanceof DedupStore && store.addMany(keys);
export const misuse = (_, store) => store.text(1);
export const die = () => process.exit(1);
