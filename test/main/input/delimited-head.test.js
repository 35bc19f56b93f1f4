import { expect, test } from 'vitest';
import { sift } from '../../shared/records/harness.js';

// Name, options, input, and the output.
test.each([
  ['semicolons and decimal commas', {}, 'a;b\n1,5;2,5\n1,5;"2,5"\n', 'a;b\n1,5;2,5\n'],
  ['bars', { key: 'b' }, 'a|b\n1,2|x\n3|x\n', 'a|b\n1,2|x\n'],
  ['tabs in a .csv', { key: 'b' }, 'a, or c\tb\n1, 2\tx\n3, 4\tx\n', 'a, or c\tb\n1, 2\tx\n'],
  ['commas, with semicolons in every field', { key: 'a' }, 'a,b\n1,x;y;z\n1,u;v;w\n', 'a,b\n1,x;y;z\n'],
  ['one column whose values hold delimiters', { key: 'url' }, 'url\n/a,1\n/a,2\n/a,1\n', 'url\n/a,1\n/a,2\n'],
  ['one column that holds its own name', { key: 'word' }, 'word\nword\nword\n', 'word\nword\n'],
  ['one column and no key', {}, 'name\nBo\nBo\nLee, A\n', 'name\nBo\nLee, A\n'],
  ['a sep= line', { key: 'b' }, 'sep=:\r\na:b\r\n1:x\r\n2:x\r\n', 'sep=:\r\na:b\r\n1:x\r\n'],
  ['a title with a comma', { key: 'a' }, 'Sales, May\n\na;b\n1;x\n1;y\n', 'Sales, May\na;b\n1;x\n'],
  ['a title padded with delimiters', { key: 'a' }, 'Sales,,\n,,\na,b,c\n1,x,y\n1,y,z\n', 'Sales,,\na,b,c\n1,x,y\n'],
  ['a title that is also a column name', { key: 'email' }, 'Email\nn,email\n1,x\n2,x\n', 'Email\nn,email\n1,x\n'],
  ['a title with stray quotes', { key: 'a' }, '"Big" sales\na,b\n1,x\n1,y\n', '"Big" sales\na,b\n1,x\n'],
  ['details as wide as the table', { key: 'a' }, 'By,me\nOn,Friday\n\na,b\n1,x\n1,y\n', 'By,me\nOn,Friday\na,b\n1,x\n'],
  ['comment lines', { key: 'a' }, '# one, two, three\na,b\n1,x\n1,y\n', '# one, two, three\na,b\n1,x\n'],
  ['group names above the header', { key: 'a' }, 'G,,H\na,b,c\n1,x,y\n1,y,z\n', 'G,,H\na,b,c\n1,x,y\n'],
  ['an unnamed first column', {}, ',a\n0,x\n0,x\n', ',a\n0,x\n'],
  ['empty rows above the header', { key: 'a' }, '\n,\na,b\n1,x\n', 'a,b\n1,x\n'],
  ['an exact name before a loose one', { key: 'id' }, 'ID,id\n1,x\n2,x\n', 'ID,id\n1,x\n'],
  ['a name in another case and with spaces', { key: 'größe' }, 'n, GRÖSSE \n1,x\n2,x\n', 'n, GRÖSSE \n1,x\n'],
  ['a name with a newline in it', { key: 'b\nc' }, 'a,"b\nc"\n1,x\n2,x\n', 'a,"b\nc"\n1,x\n'],
  ['a repeated header', { key: 'a' }, 'a,b\n1,x\na,b\r\n2,y\n', 'a,b\n1,x\n2,y\n'],
  ['only a header, unterminated', { key: 'a' }, 'a,b', 'a,b\n'],
  ['nothing but empty rows', { key: 'a' }, '\n\n', ''],
  ['CR line ends', { key: 'a' }, 'a,b\r1,"x\ry"\r1,z\r', 'a,b\r1,"x\ry"\r'],
  ['no header', { key: 2, header: false }, '1;2,5\n2;2,5\n3;3,5\n', '1;2,5\n3;3,5\n'],
])('%s', async (_, options, input, output) => {
  const { head, kept, error } = await sift(input, { format: 'csv', ...options });
  expect([`${head}${kept}`, error]).toEqual([output, undefined]);
});

test('titles are told from the header without a key', async () => {
  const { head } = await sift('Sales\nMade on,Friday\n\na,b,c\n1,x,y\n2,x,y\n', { format: 'csv' });
  expect(head.toString()).toBe('Sales\nMade on,Friday\na,b,c\n');
});

test('a header may be longer than the sample', async () => {
  const names = Array.from({ length: 20_000 }, (_, column) => `column${column}`);
  const row = (first) => `${first}${',x'.repeat(names.length - 1)}\n`;
  const { kept } = await sift(`${names}\n${row(1)}${row(2)}`, { format: 'csv', key: 'column19999' });
  expect(kept.toString()).toBe(row(1));
});

test.each([
  ['a name that only a data cell has', { key: 'town' }, 'id,kind\n1,town\n2,city\n', /named "town".*\n.*"id", "kind"/],
  ['a name that two columns have', { key: 'id' }, 'id,v,id\n1,2,3\n', /several columns/],
  ['a number past the header', { key: 3 }, 'a,b\n1,2\n', /numbers go from 1 to 2/],
  ['a name while there is no header', { key: 'a', header: false }, 'a,b\n', /column number from 1 to 2/],
  ['a number past the last column', { key: 3, header: false }, 'a,b\n', /from 1 to 2, not "3"/],
  ['a name in another encoding', { key: 'é' }, Buffer.from('\xe9,b\n1,2\n', 'latin1'), /not UTF-8: try encoding/],
])('%s is refused', async (_, options, input, message) => {
  const { error } = await sift(input, { format: 'csv', ...options });
  expect(error.code).toBe('ERR_DEDUP_UNKNOWN_KEY');
  expect(error.message).toMatch(message);
});
