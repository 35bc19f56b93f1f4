// `verify` on stores that are damaged on purpose.
import { expect, test } from 'vitest';
import * as L from '../../../src/shared/layout.js';
import { numbered } from '../../support/data.js';
import { MIB, open, withCode } from '../../support/stores.js';

const descriptor = (words, entry) => (words[L.PAGES / 4] + Math.floor(entry / 2048) * L.DESCRIPTOR_BYTES) / 4;
/** Only the table holds an entry's address. */
const slotOf = (words, entry) => words.indexOf(entry * 4, words[L.FIRST_PAGE / 4] * 2048);

/** Each gets the memory as words, and the index of an entry's first word. */
const DAMAGES = {
  "a value's bytes": (words, entry) => words[entry + 2]++,
  "a value's length": (words, entry) => words.fill(1000, entry + 1, entry + 2),
  'an entry that is freed in the table': (words, entry) => words.fill(L.FREE, entry, entry + 1),
  'an entry that is dead and held': (words, entry) => words.fill(L.DEAD + 1, entry, entry + 1),
  'an entry that the table has lost': (words, entry) =>
    words.fill(entry * 4 + L.TOMBSTONE, slotOf(words, entry), slotOf(words, entry) + 1),
  "a slot's tag": (words, entry) => words[slotOf(words, entry) + 1]++,
  "a slot's address": (words, entry) => words.fill(entry * 4 + 4, slotOf(words, entry), slotOf(words, entry) + 1),
  "a page's owner": (words, entry) => words.fill(0, descriptor(words, entry), descriptor(words, entry) + 1),
  'the page bitmap': (words) => words.fill(0, words[L.USED / 4] / 4, words[L.RESIDENT / 4] / 4),
  'the directory': (words) => words.fill(0, L.DIRECTORY / 4, L.SLOTS_USED / 4),
  'the size': (words) => words[(L.THREAD_SLOTS + L.COUNT_SIZE) / 4]++,
};

test.each(Object.keys(DAMAGES))('it finds damage to %s', (what) => {
  const store = open({ maxBytes: 8 * MIB });
  const [handle] = store.internMany(numbered(1000));
  store.verify();
  DAMAGES[what](new Uint32Array(store.view(handle).buffer), handle);
  expect(() => store.verify()).toThrow(withCode('CORRUPT'));
});
