// Creates a store's memory and writes its header.

import { hashFingerprint } from '../keys/custom-hash.js';
import * as L from '../layout.js';
import { fillRandom } from '../random.js';
import type { HashFunction } from '../types.js';
import { reserve, WASM_PAGE_BYTES } from './reserve.js';
import type { Digest } from './shared-memory.js';

const PACKED_LOAD = 0.97;
/** 64 MiB, so that the arrays of all segments are more than any memory holds. */
const MAX_ARRAY_SIZE = 20 * L.DOUBLING;
/** Deadlines are compared as signed 32-bit differences, so durations stay well inside that range. */
const MAX_DURATION_TICKS = 2 ** 28;

/** A store's options, checked. */
export interface StoreConfig {
  /** Undefined for as much as can be had. */
  readonly maxBytes: number | undefined;
  readonly expectedKeys: number;
  readonly keepAliveMs: number;
  readonly ttlMs: number;
  readonly stringCacheSize: number;
  readonly hash: HashFunction | undefined;
  readonly digest: boolean;
  readonly checked: boolean;
  readonly counts: boolean;
  readonly evict: boolean;
}

/** What the package's own code may choose beyond the public options. */
export interface Extras {
  /** For a snapshot that barely fits, with `expectedKeys` as its count. See `PACKING`. */
  readonly isPacked?: boolean;
  /** That of a snapshot, whose digests must stay valid. */
  readonly digest?: Digest;
  /** For one of several memories: which it is, and the size of them all. */
  readonly index?: number;
  readonly storeBytes?: number;
  /** Tests shrink these, so that a few keys are enough to rebuild a segment or fill a work buffer. */
  readonly geometry?: Partial<Geometry>;
}

export interface Geometry {
  /** A power of two. */
  readonly segments: number;
  readonly minBucketsLog2: number;
  /** How long a thread waits for another's rebuild before it does the work itself. */
  readonly spinsPerBucket: number;
  readonly bufferCapacity: number;
  /** A power of two, from 16. */
  readonly windowKeys: number;
  /** How much a thread adds for each tick of `AGE`. */
  readonly ageBytes: number;
  /** Fewer heap pages than the memory has room for. */
  readonly maxPages: number;
}

function powerOfTwoUpTo(limit: number, max: number): number {
  return Math.min(max, 2 ** Math.floor(Math.log2(limit)));
}

function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

function defaultGeometry(sizeBytes: number): Geometry {
  return {
    segments: powerOfTwoUpTo(sizeBytes / 2 ** 18, L.MAX_SEGMENTS),
    minBucketsLog2: Math.log2(L.PAGE_BYTES / L.BUCKET_BYTES),
    spinsPerBucket: 256,
    bufferCapacity: (L.BUFFER_BYTES - L.BUFFER_ITEMS) / 4,
    // The windows of all threads take at most a 32nd of the memory.
    windowKeys: powerOfTwoUpTo(sizeBytes / 32 / L.MAX_THREADS / L.WINDOW_END, 4096),
    ageBytes: sizeBytes / 1024,
    maxPages: Number.POSITIVE_INFINITY,
  };
}

function writeAreas(header: DataView, sizeBytes: number, geometry: Geometry, evicts: boolean): void {
  const pageCount = sizeBytes / L.PAGE_BYTES;
  // Enough for every span to be dirty while every thread has a buffer.
  const bufferCount = Math.ceil(pageCount / 2 / geometry.bufferCapacity) + L.THREAD_SLOT_COUNT;
  let end = L.THREAD_SLOTS + L.THREAD_SLOT_COUNT * (L.THREAD_WINDOW + geometry.windowKeys * L.WINDOW_END);
  for (const [area, bytes] of [
    [L.PAGES, pageCount * L.DESCRIPTOR_BYTES],
    [L.USED, pageCount / 8],
    [L.RESIDENT, pageCount / 8],
    [L.ROOM, pageCount + 16],
    [L.OLDEST, evicts ? pageCount * 4 : 0],
    [L.BUFFERS, bufferCount * L.BUFFER_BYTES],
  ]) {
    header.setUint32(area, end, true);
    end = alignUp(end + bytes, 128);
  }
  const firstPage = alignUp(end, WASM_PAGE_BYTES) / L.PAGE_BYTES;
  // The last page stays empty, so that loads may run past an entry and no address wraps.
  const endPage = Math.min(pageCount - 1, firstPage + geometry.maxPages);
  header.setUint32(L.BUFFER_COUNT, bufferCount, true);
  for (const word of [L.FIRST_PAGE, L.FRONTIER, L.SEARCH_HINT]) header.setUint32(word, firstPage, true);
  header.setUint32(L.END_PAGE, endPage, true);
  // Room for a segment's array, even if the table were all of the heap.
  header.setUint32(L.RESERVE_PAGE, endPage - Math.ceil((endPage - firstPage) / Math.max(geometry.segments, 16)), true);
}

/** A hint that would give the table over a third of the memory is cut down. */
function roomyArraySize(expectedKeys: number, sizeBytes: number, geometry: Geometry): number {
  const wanted = Math.ceil(Math.log2(expectedKeys / geometry.segments / L.BUCKET_SLOTS / 0.7));
  const affordable = Math.floor(Math.log2(sizeBytes / 3 / geometry.segments / L.BUCKET_BYTES));
  return Math.max(geometry.minBucketsLog2, Math.min(wanted, affordable)) * L.DOUBLING;
}

/** Fuller than any array of the store that the keys came from, so that they need less room than they had there. */
function packedArraySize(keys: number, geometry: Geometry): number {
  let size = geometry.minBucketsLog2 * L.DOUBLING;
  while (size < MAX_ARRAY_SIZE && L.bucketsOf(size) * L.BUCKET_SLOTS * geometry.segments * PACKED_LOAD < keys) size++;
  return size;
}

function writeSettings(header: DataView, options: StoreConfig): void {
  const flags =
    (options.checked ? L.FLAG_CHECKED : 0) |
    (options.hash ? L.FLAG_CUSTOM_HASH : 0) |
    (options.counts ? L.FLAG_COUNTS : 0) |
    (options.evict ? L.FLAG_EVICT : 0);
  const tickMs = Math.max(1, Math.ceil(Math.max(options.ttlMs, options.keepAliveMs) / MAX_DURATION_TICKS));
  // One more, because a duration starts part of the way through a tick and must not end early.
  const ticks = (ms: number): number => (ms === 0 ? 0 : Math.ceil(ms / tickMs) + 1);
  header.setUint32(L.FLAGS, flags, true);
  header.setUint32(L.TTL_TICKS, ticks(options.ttlMs), true);
  header.setUint32(L.KEEP_ALIVE_TICKS, ticks(options.keepAliveMs), true);
  header.setFloat64(L.TICK_MS, tickMs, true);
  header.setFloat64(L.TTL_MS, options.ttlMs, true);
  header.setFloat64(L.KEEP_ALIVE_MS, options.keepAliveMs, true);
  header.setFloat64(L.STRING_CACHE_SIZE, options.stringCacheSize, true);
  if (options.hash) header.setFloat64(L.HASH_FINGERPRINT, hashFingerprint(options.hash), true);
}

export function createMemory(options: StoreConfig, extras: Extras = {}): WebAssembly.Memory {
  const memory = reserve(options.maxBytes);
  const sizeBytes = memory.buffer.byteLength;
  const geometry = { ...defaultGeometry(sizeBytes), ...extras.geometry };
  const header = new DataView(memory.buffer, 0, L.THREAD_SLOTS);
  const bytes = new Uint8Array(memory.buffer, 0, L.THREAD_SLOTS);
  for (const [word, value] of [
    [L.NO_ARRAY, L.FROZEN],
    [L.MAGIC, L.MAGIC_NUMBER],
    [L.VERSION, L.LAYOUT_VERSION],
    [L.EPOCH, 1],
    [L.MEMORY_INDEX, extras.index ?? 0],
    [L.SEGMENT_COUNT, geometry.segments],
    [L.MIN_BUCKETS_LOG2, geometry.minBucketsLog2],
    [
      L.FIRST_ARRAY_SIZE,
      extras.isPacked
        ? packedArraySize(options.expectedKeys, geometry)
        : roomyArraySize(options.expectedKeys, sizeBytes, geometry),
    ],
    [L.PACKING, Number(extras.isPacked ?? false)],
    [L.AGE_BYTES, geometry.ageBytes],
    [L.HORIZON, -L.MAX_AGE],
    [L.SPINS_PER_BUCKET, geometry.spinsPerBucket],
    [L.BUFFER_CAPACITY, geometry.bufferCapacity],
    [L.WINDOW_KEYS, geometry.windowKeys],
  ]) {
    header.setUint32(word, value, true);
  }
  header.setFloat64(L.MAX_BYTES, extras.storeBytes ?? sizeBytes, true);
  bytes.fill(0xff, L.MASKS, L.MASKS + 16);
  writeAreas(header, sizeBytes, geometry, options.evict);
  writeSettings(header, options);
  const random = fillRandom(new Uint8Array(L.HASH_SECRET_BYTES + L.MAX_BYTES - L.DIGEST_SECRET));
  bytes.set(random.subarray(0, L.HASH_SECRET_BYTES), L.HASH_SECRET);
  // The digests' secret and the store's id lie together.
  bytes.set(random.subarray(L.HASH_SECRET_BYTES), L.DIGEST_SECRET);
  if (options.digest) header.setUint32(L.DIGEST_KIND, extras.digest?.kind ?? L.DIGEST_SIPHASH, true);
  if (extras.digest) bytes.set(extras.digest.secret, L.DIGEST_SECRET);
  return memory;
}
