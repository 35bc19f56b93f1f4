// set-csv.js FILE: the first record with each `id`, by csv-parse and a Set. Records stay arrays, its fastest form.
import { createReadStream } from 'node:fs';
import { parse } from 'csv-parse';
import { firstSeen, writeLines } from './lines.js';

const encode = (field: string): string => (/["\n,]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);
const isNew = firstSeen();
const kept: string[] = [];
let column: number | undefined;
createReadStream(process.argv[2])
  .pipe(parse())
  .on('data', (record: string[]) => {
    column ??= record.indexOf('id');
    if (isNew(record[column])) kept.push(record.map(encode).join(','));
    if (kept.length === 4096) writeLines(kept.splice(0), 'utf8');
  })
  .on('end', () => writeLines(kept, 'utf8'));
