export default (keys, store) => store.addMany(keys);
