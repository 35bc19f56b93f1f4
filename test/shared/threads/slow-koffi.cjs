// Preloaded, this makes a worker linger just before koffi's addon starts, and say so in a file. Stopping a worker in the
// addon aborts the process, but that takes luck to hit. So the file shows whether the worker got through.
const { appendFileSync } = require('node:fs');
const threads = require('node:worker_threads');

const { dlopen } = process;
const { MARKS } = process.env;

if (!threads.isMainThread) {
  process.dlopen = (...args) => {
    appendFileSync(MARKS, 'loading ');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
    dlopen(...args);
    appendFileSync(MARKS, 'loaded ');
  };
}

const { Worker } = threads;
threads.Worker = class extends Worker {
  constructor(file, options) {
    super(file, { ...options, execArgv: ['--require', __filename], env: { MARKS } });
  }
};
require('node:module').syncBuiltinESMExports();
