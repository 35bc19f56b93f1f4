#!/usr/bin/env node
// The `dedupstore` executable. Compiling the command takes longer than a small run does, so V8's bytecode is kept
// beside it, as Python keeps its own. Where that directory cannot be written, each run compiles.
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import type * as Command from './main.js';

const filename = join(__dirname, 'command.cjs');
const cachePath = join(__dirname, `command-${process.version}-${process.arch}.cache`);
const usesCache = !process.env.NODE_DISABLE_COMPILE_CACHE;
const source = readFileSync(filename);

/** The file starts with the source that it was made from. V8 checks its own version and flags, but only the source's length. */
function readCache(): Buffer | undefined {
  try {
    const cache = readFileSync(cachePath);
    return source.equals(cache.subarray(0, source.length)) ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  const temporary = `${cachePath}.${process.pid}`;
  try {
    writeFileSync(temporary, source, { flag: 'wx' });
  } catch {
    return;
  }
  try {
    writeFileSync(temporary, script.createCachedData(), { flag: 'a', flush: true });
    renameSync(temporary, cachePath);
  } catch {
    rmSync(temporary, { force: true });
  }
}

const cachedData = usesCache ? readCache() : undefined;
const script = new Script(source.toString(), { filename, cachedData });
const loaded = { exports: {} as typeof Command };
script.runInThisContext()(loaded, require, filename);
// After a run, so that the cache has the functions that a run calls.
loaded.exports.main(() => {
  if (usesCache && (!cachedData || script.cachedDataRejected)) writeCache(script);
});
