import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/data.js';
import { comparison, cutting, normalized, repeating, textOf } from './arbitraries.js';
import { expectedSift, expectSift, sift } from './harness.js';

const text = textOf(['a', 'A', 'é', '😀', '\ud83d', '\ude00', '"', '\\', '/', '\n', '\0', ' ', '1', 'z'.repeat(20)], 3);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.constantFrom(1, -1.5, null, true, false)),
    tie('object'),
    tie('list'),
  ),
  object: fc.dictionary(fc.constantFrom('u', 'id', 'idx', 'é'), tie('value'), { noNullPrototype: true }),
  list: fc.array(tie('value'), { maxLength: 3 }),
}));

const escapeUnit = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Ways to write one value. */
const STYLES = [
  (data) => JSON.stringify(data),
  (data) => ` ${JSON.stringify(data, null, '\t').replaceAll('\n', ' ')} `,
  (data) => JSON.stringify(data).replace(/[^ -~]|[iz]/g, escapeUnit),
  (data) => JSON.stringify(data).replaceAll('/', '\\/'),
];

function valueAt(data, path) {
  return path.split('.').reduce((holder, name) => (typeof holder === 'object' ? holder?.[name] : undefined), data);
}

test('keys are the values that JSON.parse finds, however they are written and the input is cut', () => {
  const paths = fc.shuffledSubarray(['id', 'u', 'u.id', 'é.0', 'u.u.1.id'], { maxLength: 2 });
  const styles = fc.infiniteStream(fc.constantFrom(...STYLES));
  const values = repeating(value, 20);
  const property = fc.asyncProperty(
    values,
    styles,
    paths,
    comparison,
    cutting,
    async (list, style, key, options, cut) => {
      const records = list.map((data) => `${style.next().value(data)}\n`);
      const expected = expectedSift(records, (record) => {
        const data = JSON.parse(record, (_, item) => (typeof item === 'string' ? normalized(item, options) : item));
        const parts = key.length > 0 ? key.map((path) => valueAt(data, path)) : [data];
        return parts.includes(undefined) ? undefined : JSON.stringify(parts);
      });
      expectSift(await sift(records.join(''), { ...options, format: 'jsonl', key }, cut), expected);
    },
  );
  return fc.assert(property, runs(600));
});

test('a line is malformed exactly when JSON.parse refuses it', () => {
  const tokens = [
    ...'{}[]:,"\\ \t\r01-+.eEu',
    '"a"',
    '"a":',
    '\\u00e9',
    '\\ud83d',
    'true',
    'false',
    'null',
    'nul',
    '\x01',
  ];
  const damaged = fc
    .tuple(value, fc.nat(), fc.nat(2), textOf(tokens, 2))
    .map(([data, at, cutLength, insert]) => [JSON.stringify(data), at, cutLength, insert])
    .map(([json, at, cutLength, insert]) => [...json].toSpliced(at % json.length, cutLength, insert).join(''));
  const lines = fc.array(fc.oneof(textOf(tokens, 6), damaged), { minLength: 50, maxLength: 50 });
  const property = fc.asyncProperty(lines, async (list) => {
    // Lines at the very start that make one value between them are refused as a document.
    const records = ['0', ...list].map((line) => `${line}\n`);
    const expected = expectedSift(records, (record) => {
      try {
        return void JSON.parse(record);
      } catch {
        return null;
      }
    });
    expectSift(await sift(records.join(''), { format: 'jsonl', key: 'absent', onError: 'skip' }), expected);
  });
  return fc.assert(property, runs(200));
});

test.each([
  ['numbers compare as written', 'n', ['{"n":1}', '{"n":1.0}', '{"n":1e0}', '{"n":"1"}', '{"n":"\\u00001"}'], []],
  ['null is a value', 'n', ['{"n":null}', '{"n":"null"}'], ['{"n": null}']],
  ['the last of two members counts', 'u.n', ['{"u":{"n":1}}', '{"u":{"n":1},"u":{}}'], ['{"u":{"n":2,"n":1}}']],
  ['a name may hold dots', 'a.b', ['{"a":{"b":1}}', '{"a.c":1}'], ['{"a.b":1}', '{"a.b":1,"a":{}}']],
  ['a deeper member of the same name is not the key', 'n', ['{"n":1}', '{"x":{"n":1}}', '{"s":"\\"n\\":1"}'], []],
  ['an index may have several digits', '10', ['[0,0,0,0,0,0,0,0,0,0,7]'], ['[1,1,1,1,1,1,1,1,1,1,7]']],
])('%s', async (_, key, kept, dropped) => {
  const join = (lines) => lines.map((line) => `${line}\n`).join('');
  const result = await sift(join([...kept, ...dropped]), { format: 'jsonl', key });
  expectSift(result, { kept: join(kept), dropped: join(dropped) });
});

test('nesting is refused past 1000 levels', async () => {
  const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}\n`;
  const { kept, error } = await sift(nested(1000) + nested(1001), { format: 'jsonl', key: '0.0' });
  expect(kept.toString()).toBe(nested(1000));
  expect(error.message).toMatch(/line 2: JSON is nested more than 1000 deep/);
});
