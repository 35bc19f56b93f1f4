// What the quick and the slow tests of taking keys back share.
import { Writable } from 'node:stream';
import { expect } from 'vitest';
import { numbered, sum } from '../../support/data.js';
import { waitUntil } from '../../support/wait.js';
import { expectBytes, generate } from '../cli/support.js';

const keyOf = (id) => `é ${id} `.padEnd(300, '.');
export const lines = generate(15_000, 20_000, (id) => `${keyOf(id)}\n`);
export const OLD = numbered(500, '').map((id) => keyOf(id));
export const linesOf = (bytes) => String(bytes).split('\n').slice(0, -1);
const isOld = Set.prototype.has.bind(new Set(OLD));
/** What is new in `lines` for a store that has `OLD`. */
export const NEW = linesOf(lines.kept).filter((line) => !isOld(line));
export const KEPT = Buffer.from(`${NEW.join('\n')}\n`);

/** Its `failingWrite`th write fails. `written()` is what it took before. */
export function collector(failingWrite = 0, options = {}) {
  const pieces = [];
  const write = (piece, _, done) => {
    if (pieces.length + 1 === failingWrite) return setImmediate(done, new Error('disk full'));
    pieces.push(piece);
    setImmediate(done);
  };
  return Object.assign(new Writable({ write, ...options }), { written: () => Buffer.concat(pieces) });
}

/** A job that has failed lets go of its last chunks a little later. */
export async function expectSize(store, size) {
  await waitUntil(`the store holds ${size} keys`, () => store.size === size);
  store.verify();
}

export async function expectRetryGivesAll(store, pool) {
  expect([sum(store.hasMany(NEW)), sum(store.hasMany(OLD))]).toEqual([0, OLD.length]);
  const destination = collector();
  await pool.dedupeTo([lines.input], destination);
  expectBytes(destination.written(), KEPT);
  await expectSize(store, OLD.length + NEW.length);
}
