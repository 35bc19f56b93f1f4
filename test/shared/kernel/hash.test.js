// The kernel's XXH64 against xxhash-wasm's.
import { expect, test } from 'vitest';
import xxhash from 'xxhash-wasm';
import { FAR_KEY } from '../../../src/shared/layout.js';
import { createMemory } from '../../../src/shared/memory/create-memory.js';
import { SharedMemory } from '../../../src/shared/memory/shared-memory.js';
import { Thread } from '../../../src/shared/memory/thread.js';
import { checkOptions } from '../../../src/shared/store/options.js';
import { claimThreadSlot } from '../../../src/shared/threads/thread-slots.js';
import { seededRandom } from '../../support/data.js';

const { h64Raw } = await xxhash();
const SEEDS = [0n, 1n, 0x9e3779b97f4a7c15n, 2n ** 64n - 1n];
const memory = new SharedMemory(createMemory(checkOptions({})));
const thread = new Thread(memory, claimThreadSlot(memory));
const random = seededRandom();
const noise = new Uint8Array(3_000_001).map(() => random(256));

function expectSameHash(address, bytes) {
  for (const seed of SEEDS) {
    const hash = BigInt.asUintN(64, thread.kernel.xxh64(address, bytes.length, seed));
    expect(hash, `${bytes.length} bytes, seed ${seed}`).toBe(h64Raw(bytes, seed));
  }
}

test('every length to 300, at every alignment, and some longer', () => {
  const { data, dataAddress } = thread.window;
  data.set(noise.subarray(0, data.length));
  for (const length of [...Array(301).keys(), 1023, 1024, 4097, 40_000]) {
    for (let offset = 0; offset < 8; offset++) {
      expectSameHash(dataAddress + offset, noise.subarray(offset, offset + length));
    }
  }
});

test.each([65_535, 65_536, 65_537, 65_567, 1_000_003, 3_000_001])('%i bytes, which come in pieces', (length) => {
  thread.farKey = noise.subarray(0, length);
  expectSameHash(FAR_KEY, thread.farKey);
});
