// Checks the options of a new store.
import { checkBoolean, checkFunction, checkNumber, checkObject, warnOfUnknown } from '../checks.js';
import type { StoreConfig } from '../memory/create-memory.js';
import { MAX_STORE_BYTES, MIN_STORE_BYTES } from '../memory/reserve.js';
import type { StoreOptions } from '../types.js';

const DEFAULT_STRING_CACHE_SIZE = 65_536;
/** What V8 allows a `Map`. */
const MAX_STRING_CACHE_SIZE = 2 ** 24;

export function checkOptions(options: StoreOptions): StoreConfig {
  checkObject('options', options);
  if (options.ttlMs === 0) throw new RangeError('ttlMs must be above 0; leave it out for keys that never expire');
  const config: StoreConfig = {
    maxBytes: checkNumber('maxBytes', options.maxBytes, { min: MIN_STORE_BYTES, max: MAX_STORE_BYTES, isWhole: true }),
    expectedKeys: checkNumber('expectedKeys', options.expectedKeys) ?? 0,
    keepAliveMs: checkNumber('keepAliveMs', options.keepAliveMs) ?? 0,
    ttlMs: checkNumber('ttlMs', options.ttlMs, { isAbove: true }) ?? 0,
    stringCacheSize:
      checkNumber('stringCacheSize', options.stringCacheSize, { max: MAX_STRING_CACHE_SIZE, isWhole: true }) ??
      DEFAULT_STRING_CACHE_SIZE,
    hash: checkFunction('hash', options.hash),
    digest: checkBoolean('digest', options.digest) ?? false,
    counts: checkBoolean('counts', options.counts) ?? false,
    evict: checkBoolean('evict', options.evict) ?? false,
    checked: checkBoolean('checked', options.checked) ?? false,
  };
  warnOfUnknown(options, Object.keys(config));
  if (config.digest && config.hash) throw new TypeError('hash cannot be used with digest, which has its own');
  return config;
}
