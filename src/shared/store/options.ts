// Checks the options of a new store.
import type { HashFunction, StoreOptions } from '../types.js';

export const MIN_STORE_BYTES: number = 8 * 2 ** 20;
export const MAX_STORE_BYTES: number = 4 * 2 ** 30;
const DEFAULT_STRING_CACHE_SIZE = 65_536;
/** What V8 allows a `Map`. */
const MAX_STRING_CACHE_SIZE = 2 ** 24;

export interface CheckedOptions {
  /** Undefined for as much as can be had. */
  readonly maxBytes: number | undefined;
  readonly expectedKeys: number;
  readonly keepAliveMs: number;
  readonly ttlMs: number;
  readonly stringCacheSize: number;
  readonly hash: HashFunction | undefined;
  readonly digest: boolean;
  readonly checked: boolean;
}

export function describe(value: unknown): string {
  if (value === null || typeof value === 'number') return String(value);
  return Array.isArray(value) ? 'an array' : typeof value;
}

function numberIn(name: string, value: unknown, min: number, max: number, integer: boolean): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'number') throw new TypeError(`${name} must be a number, not ${describe(value)}`);
  if (value >= min && value <= max && (!integer || Number.isInteger(value))) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `a finite number from ${min} up` : `from ${min} to ${max}`;
  throw new RangeError(`${name} must be ${integer ? 'a whole number, ' : ''}${range}, not ${value}`);
}

function flag(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? false;
  throw new TypeError(`${name} must be a boolean, not ${describe(value)}`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new TypeError(`${name} must be an object, not ${describe(value)}`);
  }
}

export function checkHash(hash: unknown): HashFunction | undefined {
  if (hash === undefined || typeof hash === 'function') return hash as HashFunction | undefined;
  throw new TypeError(`hash must be a function, not ${describe(hash)}`);
}

export function checkOptions(options: StoreOptions): CheckedOptions {
  checkObject('options', options);
  const most = Number.MAX_SAFE_INTEGER;
  if (options.ttlMs === 0) throw new RangeError('ttlMs must be above 0; leave it out for keys that never expire');
  const checked: CheckedOptions = {
    maxBytes: numberIn('maxBytes', options.maxBytes, MIN_STORE_BYTES, MAX_STORE_BYTES, true),
    expectedKeys: numberIn('expectedKeys', options.expectedKeys, 0, most, false) ?? 0,
    keepAliveMs: numberIn('keepAliveMs', options.keepAliveMs, 0, most, false) ?? 0,
    ttlMs: numberIn('ttlMs', options.ttlMs, 0, most, false) ?? 0,
    stringCacheSize:
      numberIn('stringCacheSize', options.stringCacheSize, 0, MAX_STRING_CACHE_SIZE, true) ?? DEFAULT_STRING_CACHE_SIZE,
    hash: checkHash(options.hash),
    digest: flag('digest', options.digest),
    checked: flag('checked', options.checked),
  };
  if (checked.digest && checked.hash) throw new TypeError('hash cannot be used with digest, which has its own');
  return checked;
}
