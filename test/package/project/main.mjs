import * as main from 'dedupstore';
import * as redis from 'dedupstore/redis';
import uses from './uses.cjs';

await uses.useAll(main, redis, 'task.mjs', process.argv.includes('--no-koffi') ? { returnsPages: false } : {});
console.log('done');
