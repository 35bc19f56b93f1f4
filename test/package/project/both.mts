// Only compiled: the types that `require` gives are those that `import` gives.
import { DedupPool, DedupStore } from 'dedupstore';

import required = require('dedupstore');
import requiredRedis = require('dedupstore/redis');

new DedupPool(new required.DedupStore());
new required.DedupStore().text(new DedupStore().intern('a'));
new DedupStore() satisfies requiredRedis.RedisDedupOptions['local'];
