import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { comparison, cutting, normalized, repeating, textOf } from './arbitraries.js';
import { expectedSift, expectSift, sift } from './harness.js';

const line = textOf(['a', 'A', 'é', 'É', 'ß', 'SS', '𐐀', '𐐨', ' ', '\u00a0', '\u3000', '\t', 'x'.repeat(33)], 4);

test('lines ended by LF or CRLF keep their first occurrence, however they are cut', () => {
  const lines = repeating(fc.tuple(line, fc.constantFrom('\n', '\r\n', '\rz\n')), 30);
  const property = fc.asyncProperty(lines, comparison, cutting, async (pairs, options, cut) => {
    const records = pairs.map((pair) => pair.join(''));
    const expected = expectedSift(records, (record) => normalized(record.replace(/\r?\n$/, ''), options));
    expectSift(await sift(records.join(''), options, cut), expected);
    const { kept } = await sift(records.join(''), options, { ...cut, keepsDropped: false });
    expect(kept.toString()).toBe(expected.kept);
  });
  return fc.assert(property, runs(300));
});

test.each([
  ['binary', { binary: true }, '\n'],
  ['zero-terminated', { zeroTerminated: true, binary: true }, '\0'],
])('%s input treats every other byte as data', (_, options, terminator) => {
  const text = textOf(['a', '\n', '\r', '\0', '\xef\xbb\xbf', '\xff\xfe', '\xe9'], 60);
  const property = fc.asyncProperty(text, cutting, async (content, cut) => {
    const records = content.split(terminator).map((record) => record + terminator);
    if (records.at(-1) === terminator) records.pop();
    expectSift(await sift(Buffer.from(content, 'latin1'), options, cut), expectedSift(records, String), 'latin1');
  });
  return fc.assert(property, runs(200));
});

test('a lone CR ends lines when the first 64 KiB have no LF but a last one, and then LF and CRLF still do', async () => {
  const start = 'a\rb\r'.repeat(16384);
  for (const chunkBytes of [1000, 65537, 65538, 65539]) {
    const { kept } = await sift(`${start}c\r\nc\na\r\n\rd`, {}, { chunkBytes });
    expect(kept.toString()).toBe('a\rb\rc\r\n\rd\r');
  }
  const { kept, notices } = await sift('a\ra\rb\n');
  expect([`${kept}`, notices[0].code]).toEqual(['a\rb\n', 'DEDUP_MIXED_LINE_ENDS']);
  for (const text of ['a\ra\ra\nb\n', 'a\ra\n']) expect(`${(await sift(text)).kept}`).toBe(text);
});

test('every cased character folds to the same key as its other cases', async () => {
  const characters = Array.from({ length: 0x1f000 }, (_, code) => String.fromCodePoint(code));
  const cased = characters.filter((c) => c !== 'ı' && (c.toUpperCase() !== c || c.toLowerCase() !== c));
  const once = await sift(cased.map((c) => `${c}\n`).join(''), { ignoreCase: true });
  const thrice = await sift(cased.map((c) => `${c}\n${c.toUpperCase()}\n${c.toLowerCase()}\n`).join(''), {
    ignoreCase: true,
  });
  expect(once.keys.length).toBeGreaterThan(1400);
  expect(thrice.kept.toString()).toBe(once.kept.toString());
});

test('ignoring case never merges different bytes that are not UTF-8', async () => {
  const shiftJis = ['\x83\x41', '\x83\x61'];
  const overlong = ['\xc1\x81', '\xc1\xa1', 'a', '\xe0\x81\x81'];
  const surrogates = ['\xed\xa0\x80', '\xed\xa0\x81', '\xef\xbf\xbd'];
  const lines = ['\xc9', '\xe9', '\xc3', ...shiftJis, ...overlong, ...surrogates, 'i', '\xc4\xb1'];
  const content = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
  expect((await sift(content, { ignoreCase: true, trim: true })).kept).toEqual(content);
});

test('trimming removes exactly what String#trim does', async () => {
  const characters = Array.from({ length: 0xd800 }, (_, code) => String.fromCodePoint(code)).concat('\ufeff');
  const records = characters.filter((c) => c !== '\n').map((c) => `${c}k${c}\n`);
  const expected = expectedSift(records, (record) => record.trim());
  expectSift(await sift(records.join(''), { trim: true }), expected);
});
