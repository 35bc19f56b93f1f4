// set-lines.js FILE: the first occurrence of each line, by a Set. Latin-1 is the fastest decoding, and keeps every byte.
import { firstSeen, readLines, writeLines } from './lines.js';

const isNew = firstSeen();
for await (const lines of readLines(process.argv[2], 'latin1')) writeLines(lines.filter(isNew), 'latin1');
