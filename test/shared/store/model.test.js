// Random sequences of operations, against a Map.

import { DedupStore } from 'dedupstore';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs, sum, valueFor } from '../../support/data.js';
import { keysThatFit, MIB } from '../../support/stores.js';

const text = (bytes) => String(Buffer.from(bytes));

class Model {
  /** Key to `{ key, handle, count }`. The count is 0 unless the key is added. */
  index = new Map();
  /** One element for each reference. */
  held = [];

  constructor(store, counts) {
    this.store = store;
    this.counts = counts;
  }

  intern(key) {
    this.#took(key, this.store.intern(key));
  }

  internMany(_, __, keys) {
    for (const [i, handle] of this.store.internMany(keys).entries()) this.#took(keys[i], handle);
  }

  find(key) {
    const handle = this.store.find(key);
    expect(handle !== undefined).toBe(this.index.has(key));
    if (handle) this.#took(key, handle);
  }

  retain(_, pick) {
    const value = this.held[pick % this.held.length];
    if (!value) return;
    this.store.retain(value.handle);
    this.held.push(value);
  }

  release(_, pick) {
    for (const value of this.held.splice(pick % this.held.length, 1)) this.store.release(value.handle);
  }

  releaseMany(_, pick) {
    this.store.releaseMany(this.held.splice(pick % this.held.length).map((value) => value.handle));
  }

  add(key) {
    expect(this.store.add(key)).toBe(this.#added(key));
  }

  addMany(_, __, keys) {
    expect([...this.store.addMany(keys)]).toEqual(keys.map((key) => Number(this.#added(key))));
  }

  addManyAndUndo(_, __, keys) {
    const fresh = keys.map((key) => Number(this.#added(key)));
    expect(this.store.deleteMany(keys, this.store.addMany(keys))).toBe(sum(fresh));
    for (const key of keys.filter((_, i) => fresh[i])) this.#deleted(key);
  }

  has(key) {
    expect(this.store.has(key)).toBe(this.#countOf(key) > 0);
  }

  hasMany(_, __, keys) {
    expect([...this.store.hasMany(keys)]).toEqual(keys.map((key) => Math.sign(this.#countOf(key))));
  }

  delete(key) {
    expect(this.store.delete(key)).toBe(this.#deleted(key));
  }

  deleteMany(_, pick, keys) {
    const only = pick % 3 ? Uint8Array.from(keys, (_, i) => (pick >> i) & 1) : undefined;
    const chosen = keys.filter((_, i) => only?.[i] ?? true);
    expect(this.store.deleteMany(keys, only)).toBe(chosen.filter((key) => this.#deleted(key)).length);
  }

  count(key) {
    if (this.counts) expect(this.store.count(key)).toBe(this.#countOf(key));
  }

  top(_, pick) {
    if (!this.counts) return;
    const top = this.store.top(pick % 12);
    const counts = [...this.#entries().values()].sort((a, b) => b - a).slice(0, pick % 12);
    expect(top.map(({ count }) => count)).toEqual(counts);
    expect(top.map(({ key }) => this.#countOf(text(key)))).toEqual(counts);
    expect(new Set(top.map(({ key }) => text(key))).size).toBe(top.length);
  }

  entries() {
    if (!this.counts) return;
    const entries = Array.from(this.store.entries(), ([key, count]) => [text(key), count]);
    expect(entries.sort()).toEqual([...this.#entries()].sort());
  }

  flush(_, pick) {
    if (pick % 4) return;
    this.store.flush();
    this.index.clear();
  }

  collect() {
    return this.store.collect();
  }

  check() {
    const held = new Set(this.held);
    for (const [key, value] of this.index) if (!value.count && !held.has(value)) this.index.delete(key);
    expect(this.store.size).toBe(this.index.size);
    expect([...held].filter(({ key, handle }) => this.store.text(handle) !== key)).toEqual([]);
  }

  #valueOf(key) {
    if (!this.index.has(key)) this.index.set(key, { key, count: 0 });
    return this.index.get(key);
  }

  #took(key, handle) {
    const value = this.#valueOf(key);
    value.handle ??= handle;
    expect(handle).toBe(value.handle);
    this.held.push(value);
  }

  #added(key) {
    return this.#valueOf(key).count++ === 0;
  }

  #deleted(key) {
    const wasThere = this.#countOf(key) > 0;
    if (wasThere) this.index.get(key).count = 0;
    return wasThere;
  }

  #countOf(key) {
    return this.index.get(key)?.count ?? 0;
  }

  #entries() {
    return new Map([...this.index.values()].filter(({ count }) => count).map(({ key, count }) => [key, count]));
  }
}

const operationsOf = ({ prototype }) =>
  fc.constantFrom(...Object.getOwnPropertyNames(prototype).filter((name) => !['constructor', 'check'].includes(name)));
const key = fc.tuple(fc.nat(8), fc.constantFrom(0, 0, 0, 3, 40, 9000)).map(([id, size]) => `${id}`.repeat(size));
const step = fc.tuple(operationsOf(Model), key, fc.nat(), fc.array(key, { maxLength: 50, size: 'max' }));

test.each([
  ['default options', {}],
  ['a constant hash', { hash: () => 0 }],
  ['checked', { checked: true }],
  ['a long ttlMs', { ttlMs: 3_600_000 }],
  ['counts', { counts: true }],
  ['counts, evict and a long ttlMs', { counts: true, evict: true, ttlMs: 3_600_000 }],
])('a store with %s agrees with a Map', (_, options) => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 120, size: 'max' }), async (steps) => {
    const store = new DedupStore({ maxBytes: 8 * MIB, ...options });
    try {
      const model = new Model(store, options.counts);
      for (const [name, ...args] of steps) {
        await model[name](...args);
        model.check();
      }
      expect(Array.from(store.keys(), text).sort()).toEqual([...model.index.keys()].sort());
      store.verify();
    } finally {
      store.close();
    }
  });
  return fc.assert(property, runs(30));
});

const VALUE_BYTES = 2000;
const bytesOf = (id) => valueFor(id, VALUE_BYTES);

/** A Map of which the store may forget any key that is neither held nor among the `safeKeys` newest. */
class EvictingModel {
  /** Id to `{ count, order }`. */
  added = new Map();
  held = new Map();
  order = 0;

  constructor(store, safeKeys) {
    this.store = store;
    this.safeKeys = safeKeys;
  }

  add(id) {
    if (!this.#saw(id, !this.store.add(bytesOf(id)))) this.added.set(id, { count: 0, order: this.order++ });
    this.added.get(id).count++;
  }

  delete(id) {
    this.#saw(id, this.store.delete(bytesOf(id)));
    this.added.delete(id);
  }

  hold(id) {
    if (this.held.has(id)) return;
    this.held.set(id, this.store.intern(bytesOf(id)));
    const isThere = this.store.has(bytesOf(id));
    if (!isThere && this.#isOld(id)) this.added.delete(id);
    this.#saw(id, isThere);
  }

  release(id) {
    this.store.releaseMany([this.held.get(id) ?? 0]);
    this.held.delete(id);
  }

  flood(_, share) {
    const keys = Array.from({ length: share * this.safeKeys }, () => bytesOf(100 + this.order++));
    expect(sum(this.store.addMany(keys))).toBe(keys.length);
  }

  check() {
    for (let id = 0; id < 8; id++) {
      const count = this.store.count(bytesOf(id));
      if (this.#saw(id, count > 0)) expect(count).toBe(this.added.get(id).count);
    }
    for (const [id, handle] of this.held) expect(bytesOf(id).equals(this.store.view(handle))).toBe(true);
  }

  #isOld(id) {
    return this.order - this.added.get(id)?.order > this.safeKeys;
  }

  #saw(id, isThere) {
    if (!isThere && this.#isOld(id) && !this.held.has(id)) this.added.delete(id);
    expect(isThere).toBe(this.added.has(id));
    return isThere;
  }
}

test('a store that evicts agrees with a Map, but for old keys that nothing holds', async () => {
  const options = { maxBytes: 8 * MIB, counts: true };
  const safeKeys = keysThatFit(options, bytesOf) >> 1;
  const steps = fc.tuple(operationsOf(EvictingModel), fc.nat(7), fc.constantFrom(0.1, 0.45, 0.9, 1.5));
  let evicted = 0;
  const property = fc.property(fc.array(steps, { minLength: 40, maxLength: 60 }), (steps) => {
    const store = new DedupStore({ ...options, evict: true });
    try {
      const model = new EvictingModel(store, safeKeys);
      for (const [name, ...args] of steps) {
        model[name](...args);
        model.check();
      }
      evicted += store.stats().itemsEvicted;
      store.verify();
    } finally {
      store.close();
    }
  });
  fc.assert(property, runs(5));
  expect(evicted).toBeGreaterThan(0);
});
