// Every misuse gets its typed error, and the store stays sound.
import { DedupError, DedupStore } from 'dedupstore';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { REFS_LIMIT } from '../../../src/shared/layout.js';
import { numbered, runs } from '../../support/data.js';
import { node, ROOT, run } from '../../support/processes.js';
import { MIB, open, withCode } from '../../support/stores.js';

const HANDLE_METHODS = ['retain', 'release', 'text', 'bytes', 'view', 'byteLength'];
const KEY_METHODS = ['intern', 'find', 'add', 'has', 'delete', 'string', 'ref'];

/** Its values are full of bytes that look like the header of a held entry. */
function filled(options) {
  const store = open(options);
  const keys = numbered(300).map((key, i) => '\x01\0\0\0\x04\0\0\0'.repeat(i === 0 ? 5000 : i % 40) + key);
  const handles = [...store.internMany(keys)];
  const expectSound = () => {
    expect(handles.map((handle) => store.text(handle))).toEqual(keys);
    store.releaseMany(handles);
    expect(store.size).toBe(0);
    store.verify();
  };
  return { store, handles, expectSound };
}

function expectInvalid(store, handle, valid) {
  for (const method of HANDLE_METHODS) expect(() => store[method](handle)).toThrow(withCode('INVALID_HANDLE'));
  if (handle !== 0) expect(() => store.releaseMany([valid, handle])).toThrow(withCode('INVALID_HANDLE'));
}

describe.each([{}, { keepAliveMs: 0, ttlMs: 1e6, hash: (bytes) => bytes.length }])('handles, with %o', (options) => {
  test('forged and fractional', () => {
    const { store, handles, expectSound } = filled(options);
    const near = fc.tuple(
      fc.constantFrom(...handles),
      fc.oneof(fc.integer({ min: -9000, max: 9000 }), fc.constantFrom(1, 2, 4, 0.5, 2 ** 30, 2 ** 32)),
    );
    const forged = fc.oneof(
      near.map(([handle, offset]) => handle + offset),
      fc.integer(),
      fc.double(),
      fc.nat(300),
    );
    const property = fc.property(
      forged.filter((handle) => !handles.includes(handle)),
      (handle) => expectInvalid(store, handle, handles[0]),
    );
    fc.assert(property, runs(1000));
    expectSound();
  });

  test('released, and released twice, before and after a sweep', async () => {
    const { store, handles, expectSound } = filled(options);
    const property = fc.asyncProperty(fc.nat(30_000), fc.boolean(), fc.boolean(), async (size, isAdded, sweeps) => {
      const key = 'x'.repeat(size);
      const handle = store.intern(key);
      if (isAdded) store.add(key);
      expect(() => store.releaseMany([handle, handle])).toThrow(withCode('INVALID_HANDLE'));
      store.release(handle);
      if (sweeps) await store.collect();
      expect(() => store.release(handle)).toThrow(withCode('INVALID_HANDLE'));
      expect(store.delete(key)).toBe(isAdded);
      expectInvalid(store, handle, handles[0]);
    });
    await fc.assert(property, runs(60));
    expectSound();
  });
});

test('in a checked store, a released handle never comes to name another value', async () => {
  const store = open({ checked: true });
  const valid = store.intern('kept');
  const released = store.internMany(numbered(1000));
  store.releaseMany(released);
  await store.collect();
  store.internMany([...numbered(1000), ...numbered(1000, 'new-')]);
  for (const handle of released) expectInvalid(store, handle, valid);
  const added = store.intern('added');
  store.add('added');
  store.release(added);
  expectInvalid(store, added, valid);
});

test('arguments of the wrong type are named', () => {
  const { store, expectSound } = filled();
  const property = fc.property(fc.anything({ withBigInt: true, withMap: true, withNullPrototype: true }), (value) => {
    const expectNamed = (call, name) =>
      expect(call).toThrow(expect.objectContaining({ name: 'TypeError', message: expect.stringContaining(name) }));
    if (typeof value !== 'string') {
      for (const method of KEY_METHODS) expectNamed(() => store[method](value), 'key');
      expectNamed(() => store.addMany(['first', value]), 'keys[1]');
    }
    if (typeof value !== 'number')
      for (const method of HANDLE_METHODS) expectNamed(() => store[method](value), 'handle');
    if (!Array.isArray(value)) {
      expectNamed(() => store.internMany(value), 'keys');
      expectNamed(() => store.releaseMany(value), 'handles');
    }
    expectNamed(() => store.watch(value), 'worker');
    expectNamed(() => DedupStore.attach(value), 'shared');
    expectNamed(() => DedupStore.attach({ memory: value }), 'shared');
  });
  fc.assert(property, runs(200));
  expectSound();
});

test('a memory that is not a store cannot be attached', () => {
  for (const initial of [1, 200]) {
    const memory = new WebAssembly.Memory({ initial, maximum: initial, shared: true });
    expect(() => DedupStore.attach({ memory })).toThrow(TypeError);
    expect(() => DedupStore.attach(memory.buffer)).toThrow(TypeError);
  }
});

test('offsets that go backwards or out of range', () => {
  const { store, expectSound } = filled();
  const data = new Uint8Array(20);
  const offset = fc.oneof(fc.integer({ min: -2, max: 22 }), fc.integer());
  const isBad = (offsets) => offsets.some((value, i) => value > data.length || value < (offsets[i - 1] ?? 0));
  const property = fc.property(
    fc.array(offset, { minLength: 1 }).filter(isBad),
    fc.constantFrom(Int32Array, Uint32Array),
    (list, Type) => {
      for (const method of ['addMany', 'internMany']) {
        expect(() => store[method]({ data, offsets: Type.from(list) })).toThrow(RangeError);
      }
    },
  );
  fc.assert(property, runs(500));
  expectSound();
});

test.each([
  [{ maxBytes: 8 * MIB - 1 }, RangeError],
  [{ maxBytes: 2 ** 38 + 1 }, RangeError],
  [{ maxBytes: '64M' }, TypeError],
  [{ expectedKeys: -1 }, RangeError],
  [{ keepAliveMs: Number.NaN }, RangeError],
  [{ ttlMs: 0 }, RangeError],
  [{ stringCacheSize: 1.5 }, RangeError],
  [{ hash: 'xxh64' }, TypeError],
  [{ digest: 1 }, TypeError],
  [{ checked: 'yes' }, TypeError],
])('the option %o is refused by name', (options, Type) => {
  expect(() => new DedupStore(options)).toThrow(Type);
  expect(() => new DedupStore(options)).toThrow(Object.keys(options)[0]);
});

test('a closed store refuses everything but close, and other attachments go on', async () => {
  const store = open();
  const other = DedupStore.attach(store.share());
  const handle = other.intern('a');
  other[Symbol.dispose]();
  other.close();
  const methods = Object.getOwnPropertyNames(DedupStore.prototype).filter(
    (name) => !['constructor', 'close'].includes(name),
  );
  for (const method of methods)
    await expect(async () => other[method]('a'), method).rejects.toThrow(withCode('CLOSED'));
  expect(() => other.size).toThrow(DedupError);
  expect(store.text(handle)).toBe('a');
});

test('a hash that throws, or returns no number, stores nothing of its batch', () => {
  const hash = (bytes) => {
    if (bytes.length === 1) throw new Error('too short');
    return bytes.length === 2 ? undefined : bytes.length;
  };
  const { store, expectSound } = filled({ hash });
  const property = fc.property(fc.nat(3000), fc.constantFrom('addMany', 'internMany'), (count, method) => {
    expect(() => store[method]([...numbered(count, 'new-'), 'a'])).toThrow(withCode('BAD_HASH'));
    expect(() => store[method]([...numbered(count, 'new-'), 'ab'])).toThrow(TypeError);
  });
  fc.assert(property, runs(20));
  expect(() => store.add('a')).toThrow('too short');
  expectSound();
});

test('a hash that closes the store', () => {
  const store = open({ hash: (bytes) => (bytes.length === 5 ? (store.close() ?? 1) : 2) });
  expect(() => store.addMany(['a', 'close'])).toThrow(withCode('CLOSED'));
});

test('a reference count at its maximum', () => {
  const store = open();
  const handle = store.intern('popular');
  // Counting that far would take minutes, so the count is written where it lies, before the length.
  const { buffer, byteOffset } = store.view(handle);
  const count = new Uint32Array(buffer, byteOffset - 8, 1).fill(REFS_LIMIT - 1);
  store.retain(handle);
  for (const take of [
    () => store.retain(handle),
    () => store.intern('popular'),
    () => store.find('popular'),
    () => store.internMany([...numbered(100), 'popular']),
  ]) {
    expect(take).toThrow(withCode('TOO_MANY_REFS'));
  }
  expect([count[0], store.size, store.add('popular')]).toEqual([REFS_LIMIT, 1, true]);
  store.release(handle);
  expect(store.intern('popular')).toBe(handle);
  store.verify();
});

test.runIf(process.platform === 'linux')('a memory that cannot be created is refused, with what to do', async () => {
  const create = (options) =>
    `import('dedupstore').then((m) => new m.DedupStore(${options})).catch((e) => console.log(e.code, e.message))`;
  const limited = ['sh', '-c', 'ulimit -v 4000000 && exec "$@"', 'sh', process.execPath];
  const refused = await run([...limited, '-e', create('{ maxBytes: 2 ** 32 }')], { cwd: ROOT });
  expect(refused.stdout).toMatch(/^ERR_DEDUP_NO_MEMORY .*--disable-wasm-trap-handler/);
  if ((await node(['--disable-wasm-trap-handler', '-e', '0'])).status !== 0) return;
  const advised = await run([...limited, '--disable-wasm-trap-handler', '-e', create('')], { cwd: ROOT });
  expect(advised).toMatchObject({ status: 0, stdout: '' });
});
