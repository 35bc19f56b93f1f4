// The user's module, for the pool's tests.
import { numbered } from '../../support/data.js';

export const hash = (bytes) => bytes.length;

export default (keys, store) => store.addMany(keys);

export const byteLength = (buffer) => buffer.byteLength;

export function fail() {
  throw Object.assign(new RangeError('out of range'), { detail: 7 });
}

export const misuse = (_, store) => store.text(1);

function work(store) {
  store.releaseMany(store.internMany(numbered(5000, `${Math.random()}-`)));
}

export function exit(_, store) {
  work(store);
  process.exit(3);
}

export function throwLater(_, store) {
  work(store);
  return new Promise(() => setImmediate(fail));
}

export function spin(started, store) {
  for (; ; Atomics.store(started, 0, 1)) work(store);
}

export const takeNumber = (counter) => Atomics.add(counter, 0, 1);

export function print(task) {
  for (let line = 0; line < 50; line++) console[task.method](`${task.method} ${line} ${'.'.repeat(2000)}`);
  if (task.fails) fail();
}
