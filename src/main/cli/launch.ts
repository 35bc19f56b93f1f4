#!/usr/bin/env node
// The `dedupstore` executable. It is a file of its own because Node's compile cache, from 22.1, serves only what is
// loaded after it is switched on.
const { enableCompileCache } = require('node:module') as { enableCompileCache?(): unknown };

enableCompileCache?.();
(require('./command.cjs') as typeof import('./main.js')).main();
