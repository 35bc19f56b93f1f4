// dedupe-to.js INPUT OUTPUT: the pool in place of the command. Unlike the other trials, it is timed as a whole process.
import { DedupPool, DedupStore } from 'dedupstore';

const pool = new DedupPool(new DedupStore());
await pool.dedupeTo(process.argv[2], process.argv[3]);
await pool.close();
