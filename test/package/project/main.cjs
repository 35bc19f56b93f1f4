const { useAll } = require('./uses.cjs');

useAll(require('dedupstore'), require('dedupstore/redis'), 'task.cjs').then(() => console.log('done'));
