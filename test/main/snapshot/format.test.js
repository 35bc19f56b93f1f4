// Files in the format of docs/formats.md. Those in fixtures/ must open in every later release: never rewrite them.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import xxhash from 'xxhash-wasm';
import { temporaryFile } from '../../support/files.js';
import { load, storeWith } from '../../support/stores.js';

const { h64Raw } = await xxhash();
const fixture = (name) => new URL(`./fixtures/${name}.snap`, import.meta.url);
const FIXTURE_KEYS = ['', 'apple', 'naïve 🍐', 'lone \ud800', 'x'.repeat(200), Uint8Array.of(0, 255, 10)];

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const f64 = (value) => Buffer.from(Float64Array.of(value).buffer);
const sealed = (parts, seed) => Buffer.concat([...parts, u64(h64Raw(Buffer.concat(parts), seed))]);

/** The header and the blocks of a file, written from the documentation alone. A block is `[keyCount, ...bytes]`. */
function build(blocks, { version = 1, flags = 0, ttlMs = 0 } = {}) {
  let checksum = 0n;
  const encoded = blocks.map(([keyCount, ...bytes]) => {
    const block = sealed([u32(24 + bytes.length), u32(keyCount), f64(Date.now()), Buffer.from(bytes)], checksum);
    checksum = block.readBigUInt64LE(block.length - 8);
    return block;
  });
  const keyCount = blocks.reduce((sum, [count]) => sum + count, 0);
  const fields = [u32(version), u32(flags), f64(ttlMs), u64(keyCount), Buffer.alloc(16), u64(checksum)];
  return [sealed([Buffer.from('DEDUPSNP'), ...fields], 0n), ...encoded];
}

const oneKey = (letter) => [1, 1, letter.charCodeAt(0)];

async function expectRefused(bytes, reason = /./, path = temporaryFile()) {
  writeFileSync(path, bytes);
  const error = await load(path).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'ERR_DEDUP_BAD_SNAPSHOT', message: expect.stringContaining(path) });
  expect(error.message).toMatch(reason);
  expect(readFileSync(path).equals(Buffer.from(bytes))).toBe(true);
}

describe('version 1', () => {
  test.each(['v1-keys', 'v1-digests'])('%s.snap opens', async (name) => {
    const store = await load(fixture(name));
    expect(store.size).toBe(FIXTURE_KEYS.length);
    expect([...store.addMany([...FIXTURE_KEYS, 'lone \ud801'])]).toEqual([0, 0, 0, 0, 0, 0, 1]);
  });

  test('v1-ttl.snap opens, and its keys last for a day from when it was saved', async () => {
    const savedAtMs = Date.UTC(2026, 0, 1);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(savedAtMs + 23 * 3_600_000);
    onTestFinished(() => clock.mockRestore());
    const store = await load(fixture('v1-ttl'));
    expect(FIXTURE_KEYS.filter((key) => store.has(key))).toEqual(FIXTURE_KEYS);
    clock.mockReturnValue(savedAtMs + 25 * 3_600_000);
    expect((await load(fixture('v1-ttl'))).size).toBe(0);
  });

  test('a file written from the documentation opens', async () => {
    const path = temporaryFile();
    const block = [2, ...f64(60_000), ...f64(0), 1, 0x80, 1, ...Buffer.from(`a${'b'.repeat(128)}`)];
    writeFileSync(path, Buffer.concat(build([block], { ttlMs: 60_000 })));
    expect(Array.from((await load(path)).keys(), (key) => String(Buffer.from(key)))).toEqual(['a']);
  });
});

describe('a bad file is refused by name, and left as it is', () => {
  test('any changed byte, any truncation, and bytes added at the end', async () => {
    const path = temporaryFile();
    await storeWith(['a', 'bb', 'ccc'], { ttlMs: 60_000 }).save(path);
    const good = readFileSync(path);
    for (let at = 0; at < good.length; at++) {
      await expectRefused(good.with(at, good[at] ^ (1 << (at % 8))), /./, path);
      await expectRefused(good.subarray(0, at), /truncated|empty/, path);
    }
    for (const extra of [1, 16, 100]) await expectRefused(Buffer.concat([good, Buffer.alloc(extra)]));
  });

  test('blocks that are dropped, repeated, swapped or from another file', async () => {
    const [header, a, b] = build([oneKey('a'), oneKey('b')]);
    const others = build([oneKey('c'), oneKey('d')]).slice(1);
    for (const blocks of [[a], [b], [a, a], [b, a], [a, b, b], others]) {
      await expectRefused(Buffer.concat([header, ...blocks]), /truncated|damaged/);
    }
  });

  test.each([
    ['no keys', [0, 0], {}],
    ['more keys than bytes', [2 ** 32 - 1, 0], {}],
    ['a key past its end', [1, 5, 97], {}],
    ['bytes after its keys', [1, 1, 97, 97], {}],
    ['a length that does not end', [1, 0x80, 0x80, 0x80, 0x80, 0x80, 0], {}],
    ['a digest of the wrong size', oneKey('a'), { flags: 1 }],
    ['a lifetime that is not a number', [1, ...f64(Number.NaN), 0], { ttlMs: 1000 }],
    ['an unknown flag', oneKey('a'), { flags: 2 }],
    ['a negative time to live', oneKey('a'), { ttlMs: -1 }],
  ])('right checksums, but a block with %s', async (_, block, header) => {
    await expectRefused(Buffer.concat(build([block], header)), /damaged/);
  });

  test('a newer version', () => expectRefused(build([], { version: 3 })[0], /version 3, which needs a newer/));

  test('some other file', () => expectRefused(Buffer.from('apple\npear\n'), /not a dedupstore snapshot/));
});
