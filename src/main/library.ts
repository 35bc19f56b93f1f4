// The whole library as one CommonJS module. Every entry point is a few lines on top of it, so that a thread has one
// `DedupStore` class whether it came by `require` or by `import`. Each part is evaluated when it is first asked for.
export const index = (): unknown => require('./index.js');
export const redis = (): unknown => require('./redis/index.js');
export const poolWorker = (): unknown => require('../worker/pool-worker.js');
