// Preloaded, this makes koffi look as if it were not installed, in the sweeper too.
const Module = require('node:module');
const threads = require('node:worker_threads');

const load = Module._load;
Module._load = (name, ...rest) => load(name === 'koffi' ? 'koffi-is-not-installed' : name, ...rest);

const { Worker } = threads;
threads.Worker = class extends Worker {
  constructor(file, options) {
    super(file, { ...options, execArgv: ['--require', __filename] });
  }
};
Module.syncBuiltinESMExports();
