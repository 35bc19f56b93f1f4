// Random sequences of operations, against a Map.

import { DedupStore } from 'dedupstore';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { MIB } from '../../support/stores.js';

class Model {
  /** Key to `{ key, handle, added }`. */
  index = new Map();
  /** One element for each reference. */
  held = [];

  constructor(store) {
    this.store = store;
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

  has(key) {
    expect(this.store.has(key)).toBe(this.index.get(key)?.added ?? false);
  }

  delete(key) {
    const value = this.index.get(key) ?? { added: false };
    expect(this.store.delete(key)).toBe(value.added);
    value.added = false;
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
    for (const [key, value] of this.index) if (!value.added && !held.has(value)) this.index.delete(key);
    expect(this.store.size).toBe(this.index.size);
    expect([...held].filter(({ key, handle }) => this.store.text(handle) !== key)).toEqual([]);
  }

  #valueOf(key) {
    if (!this.index.has(key)) this.index.set(key, { key, added: false });
    return this.index.get(key);
  }

  #took(key, handle) {
    const value = this.#valueOf(key);
    value.handle ??= handle;
    expect(handle).toBe(value.handle);
    this.held.push(value);
  }

  #added(key) {
    const value = this.#valueOf(key);
    const isNew = !value.added;
    value.added = true;
    return isNew;
  }
}

const OPERATIONS = Object.getOwnPropertyNames(Model.prototype).filter(
  (name) => !['constructor', 'check'].includes(name),
);
const key = fc.tuple(fc.nat(8), fc.constantFrom(0, 0, 0, 3, 40, 9000)).map(([id, size]) => `${id}`.repeat(size));
const step = fc.tuple(fc.constantFrom(...OPERATIONS), key, fc.nat(), fc.array(key, { maxLength: 50, size: 'max' }));

test.each([
  ['default options', {}],
  ['a constant hash', { hash: () => 0 }],
  ['checked', { checked: true }],
  ['a long ttlMs', { ttlMs: 3_600_000 }],
])('a store with %s agrees with a Map', (_, options) => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 120, size: 'max' }), async (steps) => {
    const store = new DedupStore({ maxBytes: 8 * MIB, ...options });
    try {
      const model = new Model(store);
      for (const [name, ...args] of steps) {
        await model[name](...args);
        model.check();
      }
      expect(Array.from(store.keys(), (bytes) => String(Buffer.from(bytes))).sort()).toEqual(
        [...model.index.keys()].sort(),
      );
      store.verify();
    } finally {
      store.close();
    }
  });
  return fc.assert(property, runs(60));
});
