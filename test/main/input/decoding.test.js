import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { cutting, textOf } from '../../shared/records/arbitraries.js';
import { sift } from '../../shared/records/harness.js';
import { runs } from '../../support/data.js';

const hex = (digits) => Buffer.from(digits, 'hex');

test.each([
  ['cp932', '8740fa40f941801a1c7f', '①ⅰ\ue69d\x80\x1a\x1c\x7f'],
  ['MS949', '8c63b0a1c9a1', '똠가\ue000'],
  ['windows-936', 'd6d08095328236fe9f', '中€𠀀䶮'],
  ['gbk', 'd6d0808139ee39fe9f', '中€㐀䶮'],
  ['gb18030', '8431a437', '\ufffd'],
  ['big5', 'a4409def8862f9fe8140', '一嘅Ê̄▓\ueeb8'],
  ['Big5-HKSCS', '8745f9fe', '𧉧￭'],
  ['cp950', 'a440fa40', '一\ue000'],
  ['cp1252', '80819f', '€\x81Ÿ'],
  ['1255', 'cae0', '\u05baא'],
  ['cp874', 'a180', 'ก€'],
  ['cp866', '801a7f', 'А\x1a\x7f'],
  ['cp437', '82e1', 'éß'],
  ['ISO-8859-16', 'aaa4', 'Ș€'],
  ['euc_jp', 'c6fc8fb0a1', '日丂'],
  ['iso-2022-jp', '1b2442467c1b2842', '日'],
])('%s is decoded, however it is cut', async (encoding, digits, text) => {
  for (const chunkBytes of [1, 65536]) {
    const { kept, error } = await sift(hex(`${digits}0a${digits}0a41`), { encoding }, { chunkBytes });
    expect([`${kept}`, error]).toEqual([`${text}\nA\n`, undefined]);
  }
});

test('every Hangul syllable is decoded', async () => {
  const text = Array.from({ length: 11_172 }, (_, i) => `${String.fromCharCode(0xac00 + i)}\n`).join('');
  expect(`${(await sift(iconv.encode(text, 'cp949'), { encoding: 'euc-kr' })).kept}` === text).toBe(true);
});

test.each([
  ['cp949', '8130'],
  ['cp932', '93'],
  ['big5', 'a430'],
  ['gbk', '8431a530'],
])('bytes that are not %s are an error with their line', async (encoding, digits) => {
  const { error } = await sift(hex(`410a420a${digits}0a`), { encoding });
  expect(error.message).toMatch(/^input, line 3: the text is not valid/);
});

test.each(['base64', 'hex', 'utf-7', 'constructor', '_sbcs'])('%s is no encoding of text', (encoding) =>
  expect(sift('a\n', { encoding })).rejects.toThrow(/not a known encoding/),
);

test.each(['ant\nbee\n', 'a\n', 'one line', '東京\r\n上海\r\n一', 'мир\nдом', 'ગુજરાત\nભારત\n', 'id,名前\n1,😀\n'])(
  '%j in UTF-16 with no BOM is refused, with its byte order',
  async (text) => {
    const little = Buffer.from(text, 'utf16le');
    for (const [encoding, bytes] of Object.entries({ 'utf-16le': little, 'utf-16be': Buffer.from(little).swap16() })) {
      expect((await sift(bytes, {}, { chunkBytes: 1 })).error?.message).toContain(`encoding: "${encoding}"`);
      expect(`${(await sift(bytes, { encoding })).kept}`.trimEnd()).toBe(text.trimEnd());
    }
  },
);

test.each(['a\0b\nc\n', 'ab\n\0c\nde\nfg\n', 'log\n\0\0\0\0\0\0more\n', 'path\0name\0other\n', 'a\0\n'])(
  'NULs in %j are data',
  async (text) => expect(`${(await sift(text)).kept}`).toBe(text),
);

test('UTF-32 with no BOM is refused', async () => {
  expect((await sift(hex('610000000a000000'))).error.message).toMatch(/UTF-32/);
});

test('white space between and after gzip members is ignored', () => {
  // A member of 10 or 32 bytes has white space in its own trailer.
  const text = fc.oneof(textOf(['a', 'b', '\n', ' '], 12), fc.constant('x'.repeat(10)), fc.constant(' '.repeat(32)));
  const members = fc.array(fc.tuple(text, fc.constantFrom(0, 6), textOf([' ', '\n', '\r\n', '\t'], 3)), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.asyncProperty(members, cutting, async (list, cut) => {
    const bytes = Buffer.concat(list.flatMap(([part, level, gap]) => [gzipSync(part, { level }), Buffer.from(gap)]));
    const { kept, error } = await sift(bytes, {}, cut);
    expect([kept, error]).toEqual([(await sift(list.map(([part]) => part).join(''))).kept, undefined]);
  });
  return fc.assert(property, runs(60));
});

test('stored data that looks like a gap between members is data', async () => {
  const content = Buffer.concat([Buffer.from('a \n'), gzipSync('b'), Buffer.from(' \n')]);
  const { kept } = await sift(gzipSync(content, { level: 0 }), { binary: true }, { chunkBytes: 1 });
  expect(kept).toEqual(content);
});

test('gzip that is cut short, or followed by text, is an error with or without white space', async () => {
  const whole = gzipSync('alpha\nbeta\n', { level: 0 });
  const cuts = Array.from({ length: whole.length - 3 }, (_, i) => whole.subarray(0, i + 3));
  for (const bytes of [
    ...cuts,
    ...['x', '\nx', '\0x', '\n\x1f'].map((tail) => Buffer.concat([whole, Buffer.from(tail)])),
  ]) {
    for (const gap of ['', '\n', ' \r\n']) {
      expect((await sift(Buffer.concat([bytes, Buffer.from(gap)]))).error?.message).toMatch(/gzip data/);
    }
  }
});
