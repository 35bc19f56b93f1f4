// One table, one event log and one list, as spreadsheets, Windows and people save them.
import { gzipSync } from 'node:zlib';
import { describe, test } from 'vitest';
import { expectCase } from './support.js';

const same = (text) => text;
const withBom = (text) => `\ufeff${text}`;
const ending = (end) => (text) => text.replaceAll('\n', end);
const utf16 = (text) => Buffer.from(withBom(text), 'utf16le');

/** How the file is saved, how that shows in the output, and any notice. */
const ANY_TEXT = {
  'as it is': [same, same],
  'with a BOM': [withBom, withBom],
  'with CRLF': [ending('\r\n'), ending('\r\n')],
  'with CR': [ending('\r'), ending('\r')],
  'with no last line end': [(text) => text.trimEnd(), same],
  'in UTF-16LE': [utf16, withBom],
  'in UTF-16BE': [(text) => utf16(text).swap16(), withBom],
  'in UTF-16, gzipped': [(text) => gzipSync(utf16(text)), withBom],
  'in Latin-1': Array(2).fill((text) => Buffer.from(text, 'latin1')),
};
const both = (change) => [change, change];
const separator = (character) => both((text) => text.replaceAll(',', character));
const EMPTY_ROWS = { 'with empty rows': [(text) => `\n${text.replaceAll('\n', '\n\n')} \n`, same] };
const TABLES = {
  'with semicolons': separator(';'),
  'with tabs': separator('\t'),
  'with bars': separator('|'),
  'with a sep= line': both((text) => `sep=;\n${text.replaceAll(',', ';')}`),
  'with titles': [...both((text) => `Customers,,\nExported on Monday,,\n${text}`), /line 3 for the header/],
  'with every field quoted': both((text) => text.replace(/[^,\n]+/g, '"$&"')),
  'with spaces and capitals in the header': both((text) => text.replace('name,id', 'Name, ID ')),
  'with a trailing separator': both(ending(',\n')),
  'with rows of separators': [(text) => `${text},,\n,,\n`, same],
};

describe.each([
  ['in.csv', ['-k', 'id'], 'name,id,city\nZoë,1,Köln\nAl,2,Nice\n', 'Bo,1,Oslo\n', { ...EMPTY_ROWS, ...TABLES }],
  ['in.jsonl', ['-k', 'id'], '{"id":"é"}\n{"id":2}\n', '{"id":"é","again":true}\n', EMPTY_ROWS],
  ['in.txt', [], 'café\nthé\n', 'café\n', {}],
])('%s', (name, flags, kept, repeat, ownForms) => {
  test.each(Object.entries({ ...ANY_TEXT, ...ownForms }))('%s', (_, [save, show, stderr]) =>
    expectCase({ args: [...flags, name], files: { [name]: save(kept + repeat) }, stdout: show(kept), stderr }),
  );
});

test.each([
  ['UTF-32', Buffer.from('fffe0000610000000a000000', 'hex'), 1, /UTF-32/],
  ['a JSON array', '[\n  {"id": 1}\n]\n', 1, /JSON document, not JSON Lines/],
  ['a header in a code page', Buffer.from('n,\xecd\n1,2\n', 'latin1'), 2, /--encoding/],
  ['UTF-16 with no BOM', Buffer.from('n,id\n1,2\n', 'utf16le'), 1, /--encoding utf-16le/],
])('%s gets a message that names the cause', (_, stdin, status, stderr) =>
  expectCase({ args: ['-k', 'id'], stdin, status, stderr }),
);
