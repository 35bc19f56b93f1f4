import * as main from 'dedupstore';
import * as redis from 'dedupstore/redis';
import { useAll } from './uses.cjs';

useAll(main, redis, process.argv[2]).then(() => console.log('done'));
