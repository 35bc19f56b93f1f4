// The kernel's hash and digests against references, and keys that are made to collide.
import { describe, expect, test } from 'vitest';
import xxhash from 'xxhash-wasm';
import * as L from '../../../src/shared/layout.js';
import { createMemory } from '../../../src/shared/memory/create-memory.js';
import { SharedMemory } from '../../../src/shared/memory/shared-memory.js';
import { Thread } from '../../../src/shared/memory/thread.js';
import { checkOptions } from '../../../src/shared/store/options.js';
import { claimThreadSlot } from '../../../src/shared/threads/thread-slots.js';
import { numbered, seededRandom } from '../../support/data.js';
import { sameHashKeys } from '../../support/same-hash.js';
import { open } from '../../support/stores.js';
import { keyedHash, siphash128 } from './hash-reference.js';

const { h64Raw } = await xxhash();
const random = seededRandom();
const noise = Buffer.from(new Uint8Array(300_001).map(() => random(256)));
const SECRET = Buffer.from([...Array(16).keys()]);

function threadWith(kind, hashSecret = noise.subarray(-L.HASH_SECRET_BYTES)) {
  const memory = new SharedMemory(createMemory(checkOptions({ digest: true }), { digest: { kind, secret: SECRET } }));
  memory.bytes(L.HASH_SECRET, L.HASH_SECRET_BYTES).set(hashSecret);
  return new Thread(memory, claimThreadSlot(memory));
}

const hashAt = ({ kernel }, address, length) => BigInt.asUintN(64, kernel.hashKey(address, length));

function digestAt({ kernel, memory, threadSlot }, address, length) {
  kernel.writeDigest(threadSlot + L.THREAD_SCRATCH, address, length);
  return memory.bytes(threadSlot + L.THREAD_SCRATCH, 16).toString('hex');
}

const ONES = Buffer.alloc(L.HASH_SECRET_BYTES, 0xff);
const twoXxh64 = (key) => BigUint64Array.from([0, 8], (at) => h64Raw(key, SECRET.readBigUInt64LE(at))).buffer;

describe.each([
  ['the hash', threadWith(L.DIGEST_SIPHASH), hashAt, (key) => keyedHash(noise.subarray(-L.HASH_SECRET_BYTES), key)],
  ['the hash under the largest secret', threadWith(L.DIGEST_SIPHASH, ONES), hashAt, (key) => keyedHash(ONES, key)],
  ['the digest', threadWith(L.DIGEST_SIPHASH), digestAt, (key) => siphash128(SECRET, key, 1, 3).toString('hex')],
  ['the digest of format 1', threadWith(L.DIGEST_XXH64), digestAt, (key) => Buffer.from(twoXxh64(key)).toString('hex')],
])('%s equals its reference', (_, thread, actual, expected) => {
  test('for every length to 300, at several alignments, and some longer', () => {
    const { data, dataAddress } = thread.window;
    data.set(noise.subarray(0, data.length));
    for (const length of [...Array(301).keys(), 511, 512, 513, 1023, 1024, 4097, 40_000]) {
      for (const offset of [0, 1, 4, 7]) {
        const key = noise.subarray(offset, offset + length);
        expect(actual(thread, dataAddress + offset, length), `${length} bytes`).toBe(expected(key));
      }
    }
  });

  test.each([131_071, 131_072, 131_073, 300_001])('for %i bytes, which come in pieces', (length) => {
    thread.farKey = noise.subarray(0, length);
    expect(actual(thread, L.FAR_KEY, length)).toBe(expected(thread.farKey));
  });
});

test("the reference gives SipHash's published results for the empty input", () => {
  expect(siphash128(SECRET, Buffer.alloc(0), 2, 4).toString('hex')).toBe('a3817f04ba25a8e66df67214c7550293');
  expect(siphash128(SECRET, Buffer.alloc(0), 1, 3).toString('hex')).toBe('e77ebcb22788a5befd62db6add303001');
});

test('keys with one XXH64 value collide neither in the table nor as digests', () => {
  const keys = sameHashKeys(5000);
  expect(new Set(keys.map((key) => h64Raw(key, 1n))).size).toBeLessThan(20);
  for (const store of [open(), open({ digest: true })]) {
    expect(store.addMany(keys).includes(0)).toBe(false);
    expect(store.stats().collisions).toBe(0);
  }
});

test('numbered keys spread evenly over segments and buckets', () => {
  const thread = threadWith(L.DIGEST_SIPHASH);
  const cells = new Uint32Array(4096);
  for (const key of numbered(100 * cells.length, '')) {
    const hash = hashAt(thread, thread.window.dataAddress, thread.window.writeKey(key, 0));
    cells[Number((hash >> 28n) & 4095n)]++;
  }
  const variance = cells.reduce((sum, count) => sum + (count - 100) ** 2, 0) / cells.length;
  expect(variance).toBeLessThan(115);
});

test('each store draws a secret of its own', () => {
  const secretOf = (store) => new Uint8Array(store.share().memory.buffer, L.HASH_SECRET, L.HASH_SECRET_BYTES);
  const [one, other] = [open(), open()].map(secretOf);
  expect(one.filter((byte, at) => byte === other[at]).length).toBeLessThan(40);
});
