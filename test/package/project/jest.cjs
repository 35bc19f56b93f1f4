const { useAll } = require('./uses.cjs');

test('the package', () => useAll(require('dedupstore'), require('dedupstore/redis'), 'task.cjs'), 120_000);
