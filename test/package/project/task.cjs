const { DedupStore } = require('dedupstore');

module.exports = (keys, store) => store instanceof DedupStore && store.addMany(keys);
module.exports.misuse = (_, store) => store.text(1);
module.exports.die = () => process.exit(1);
