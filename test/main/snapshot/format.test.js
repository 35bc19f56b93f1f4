// Files in the format of docs/formats.md. Those in fixtures/ must open in every later release: never rewrite them.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import xxhash from 'xxhash-wasm';
import { numbered } from '../../support/data.js';
import { temporaryFile } from '../../support/files.js';
import { load, MIB } from '../../support/stores.js';

const { h64Raw } = await xxhash();
const fixture = (name) => new URL(`./fixtures/${name}.snap`, import.meta.url);
const FIXTURE_KEYS = ['', 'apple', 'naïve 🍐', 'lone \ud800', 'x'.repeat(200), Uint8Array.of(0, 255, 10)];

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const f64 = (value) => Buffer.from(Float64Array.of(value).buffer);
const sealed = (parts, seed) => Buffer.concat([...parts, u64(h64Raw(Buffer.concat(parts), seed))]);

/** The parts of a file, written from the documentation alone. A block is `[keyCount, ...bytes or buffers]`. */
function build(blocks, { version = 1, flags = 0, ttlMs = 0, digestKind = 0, keying } = {}) {
  let checksum = 0n;
  const chained = (parts) => {
    const part = sealed(parts, checksum);
    checksum = part.readBigUInt64LE(part.length - 8);
    return part;
  };
  const keyingPart = keying === undefined ? [] : [chained([Buffer.from(keying)])];
  const encode = ([keyCount, ...rest]) => {
    const bytes = Buffer.concat(rest.map((part) => (typeof part === 'number' ? Buffer.of(part) : part)));
    return chained([u32(24 + bytes.length), u32(keyCount), f64(Date.now()), bytes]);
  };
  const parts = [...keyingPart, ...blocks.map(encode)];
  const keyCount = blocks.reduce((sum, [count]) => sum + count, 0);
  const fields = [u32(version), u32(flags), f64(ttlMs), u64(keyCount), Buffer.alloc(16), u64(checksum)];
  if (version === 2)
    fields.push(u64(80 + Buffer.concat(parts).length), u32(digestKind), u32(keyingPart[0]?.length ?? 0));
  return [sealed([Buffer.from('DEDUPSNP'), ...fields], 0n), ...parts];
}

const [COUNTS, AGES, APPENDING] = [1, 2, 4];
const KEYING = '{"key":["id"],"ignoreCase":true,"trim":false,"later":1}';

const fileOf = (parts) => temporaryFile('built.snap', Buffer.concat(parts));
const textsIn = (store) => Array.from(store.keys(), (key) => String(Buffer.from(key))).sort();

async function savedAgain(store) {
  const path = temporaryFile();
  await store.save(path);
  return path;
}

const oneKey = (letter) => [1, 1, letter.charCodeAt(0)];

async function expectRefused(bytes, reason = /./, path = temporaryFile()) {
  writeFileSync(path, bytes);
  const error = await load(path).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'ERR_DEDUP_BAD_SNAPSHOT', message: expect.stringContaining(path) });
  expect(error.message).toMatch(reason);
  expect(readFileSync(path).equals(Buffer.from(bytes))).toBe(true);
}

describe('pinned files', () => {
  test.each(['v1-keys', 'v1-digests', 'v2-keys', 'v2-digests', 'v2-xxh64-digests', 'v2-counts-ages'])(
    '%s.snap opens',
    async (name) => {
      const store = await load(fixture(name));
      expect(store.size).toBe(FIXTURE_KEYS.length);
      expect([...store.addMany([...FIXTURE_KEYS, 'lone \ud801'])]).toEqual([0, 0, 0, 0, 0, 0, 1]);
    },
  );

  test.each(['v1-ttl', 'v2-ttl'])('%s.snap opens, and its keys last for a day from when it was saved', async (name) => {
    const savedAtMs = Date.UTC(2026, 0, 1);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(savedAtMs + 23 * 3_600_000);
    onTestFinished(() => clock.mockRestore());
    const store = await load(fixture(name));
    expect(FIXTURE_KEYS.filter((key) => store.has(key))).toEqual(FIXTURE_KEYS);
    clock.mockReturnValue(savedAtMs + 25 * 3_600_000);
    expect((await load(fixture(name))).size).toBe(0);
  });

  test('v2-counts-ages.snap has its counts', async () => {
    const store = await load(fixture('v2-counts-ages'), { evict: true });
    expect(FIXTURE_KEYS.map((key) => store.count(key))).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('v2-state.snap, which has a keying and an append that was cut short, opens', async () => {
    expect(textsIn(await load(fixture('v2-state')))).toEqual(['apple', 'pear']);
  });

  test('digests of format 1 stay valid when they are saved again, beside new ones', async () => {
    const store = await load(fixture('v1-digests'));
    store.add('later');
    const path = await savedAgain(store);
    expect([readFileSync(path).readUInt32LE(8), readFileSync(path).readUInt32LE(64)]).toEqual([2, 1]);
    expect([...(await load(path)).addMany([...FIXTURE_KEYS, 'later', 'new'])]).toEqual([0, 0, 0, 0, 0, 0, 0, 1]);
  });
});

describe('a file written from the documentation', () => {
  test('in format 1', async () => {
    const block = [2, f64(60_000), f64(0), 1, 0x80, 1, ...Buffer.from(`a${'b'.repeat(128)}`)];
    expect(textsIn(await load(fileOf(build([block], { ttlMs: 60_000 }))))).toEqual(['a']);
  });

  test('in format 2, with every column, and a key that stands again after it expired', async () => {
    const first = [2, f64(60_000), f64(0), f64(2 ** 53), f64(9), u32(5), u32(7), 1, 1, 97, 98];
    const second = [1, f64(60_000), f64(3), u32(0), 1, 98];
    const path = fileOf(build([first, second], { version: 2, flags: COUNTS + AGES, ttlMs: 60_000, keying: KEYING }));
    for (const store of [await load(path), await load(await savedAgain(await load(path, { evict: true })))]) {
      expect([store.size, store.count('a'), store.count('b')]).toEqual([2, 2 ** 53, 3]);
    }
  });

  test('loses or gains counts as the options say', async () => {
    const path = await savedAgain(await load(fixture('v2-counts-ages'), { counts: false }));
    expect(readFileSync(path).readUInt32LE(12)).toBe(0);
    expect((await load(path, { counts: true })).count('apple')).toBe(1);
  });

  test('keeps its keying through a load and a save, with members of a later release', async () => {
    const path = await savedAgain(await load(fileOf(build([oneKey('a')], { version: 2, keying: KEYING }))));
    expect(readFileSync(path).toString('utf8', 80, 80 + KEYING.length)).toBe(KEYING);
  });

  test('loses its oldest keys where not all fit, wherever they stand', async () => {
    const ages = Array.from({ length: 120 }, (_, i) => (i * 7) % 120);
    const keysOf = (age) => numbered(1000, `${age}-`).map((key) => key.padEnd(100));
    const blockOf = (age) => [
      1000,
      Buffer.alloc(4000, u32(age)),
      Buffer.alloc(1000, 100),
      Buffer.from(keysOf(age).join('')),
    ];
    const path = fileOf(build(ages.map(blockOf), { version: 2, flags: AGES }));
    const store = await load(path, { maxBytes: 8 * MIB, evict: true });
    for (let age = 0; age < 20; age++) expect(store.hasMany(keysOf(age)).includes(0)).toBe(false);
    expect(store.hasMany(keysOf(ages[17])).includes(1)).toBe(false);
  });

  test('with the flag for appending ends where its header says, and is refused if it is shorter', async () => {
    const [header, a] = build([oneKey('a')], { version: 2, flags: APPENDING });
    const [, , b] = build([oneKey('a'), oneKey('b')], { version: 2 });
    for (const rest of [b, b.subarray(0, 3), b.subarray(0, 20)]) {
      expect(textsIn(await load(fileOf([header, a, rest])))).toEqual(['a']);
    }
    await expectRefused(Buffer.concat([header, a.subarray(0, -1)]), /truncated/);
  });
});

describe('a bad file is refused by name, and left as it is', () => {
  test('any changed byte, any truncation, and bytes added at the end', async () => {
    const path = temporaryFile();
    const store = await load(fileOf(build([], { version: 2, keying: KEYING })), {
      ttlMs: 60_000,
      counts: true,
      evict: true,
    });
    store.addMany(['a', 'bb', 'ccc']);
    await store.save(path);
    const good = readFileSync(path);
    for (let at = 0; at < good.length; at++) {
      await expectRefused(good.with(at, good[at] ^ (1 << (at % 8))), /./, path);
      await expectRefused(good.subarray(0, at), /truncated|empty/, path);
    }
    for (const extra of [1, 16, 100]) await expectRefused(Buffer.concat([good, Buffer.alloc(extra)]));
  });

  test.each([1, 2])(
    'blocks that are dropped, repeated, swapped or from another file, in format %i',
    async (version) => {
      const [header, a, b] = build([oneKey('a'), oneKey('b')], { version });
      const others = build([oneKey('c'), oneKey('d')], { version }).slice(1);
      for (const blocks of [[a], [b], [a, a], [b, a], [a, b, b], others]) {
        await expectRefused(Buffer.concat([header, ...blocks]), /truncated|damaged/);
      }
    },
  );

  test.each([
    ['no keys', [0, 0], {}],
    ['more keys than bytes', [2 ** 32 - 1, 0], {}],
    ['a key past its end', [1, 5, 97], {}],
    ['bytes after its keys', [1, 1, 97, 97], {}],
    ['a length that does not end', [1, 0x80, 0x80, 0x80, 0x80, 0x80, 0], {}],
    ['a digest of the wrong size', oneKey('a'), { flags: 1 }],
    ['a lifetime that is not a number', [1, f64(Number.NaN), 0], { ttlMs: 1000 }],
    ['an unknown flag', oneKey('a'), { flags: 2 }],
    ['a negative time to live', oneKey('a'), { ttlMs: -1 }],
    ['an unknown flag of format 2', oneKey('a'), { version: 2, flags: 8 }],
    ['an unknown kind of digest', [1, 16, ...Buffer.alloc(16)], { version: 2, digestKind: 3 }],
    ['a count of 0', [1, f64(0), 0], { version: 2, flags: COUNTS }],
    ['a count that is not whole', [1, f64(1.5), 0], { version: 2, flags: COUNTS }],
    ['no room for its ages', oneKey('a'), { version: 2, flags: AGES }],
    ['a keying that is not JSON', oneKey('a'), { version: 2, keying: '{"key"' }],
    ['a keying with no list of keys', oneKey('a'), { version: 2, keying: 'null' }],
  ])('right checksums, but a block with %s', async (_, block, header) => {
    await expectRefused(Buffer.concat(build([block], header)), /damaged/);
  });

  test('a newer version', () => expectRefused(build([], { version: 3 })[0], /version 3, which needs a newer/));

  test('some other file', () => expectRefused(Buffer.from('apple\npear\n'), /not a dedupstore snapshot/));
});
