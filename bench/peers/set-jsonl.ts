// set-jsonl.js FILE: the first record with each `id`, by JSON.parse and a Set.
import { firstSeen, readLines, writeLines } from './lines.js';

const isNew = firstSeen();
for await (const lines of readLines(process.argv[2], 'utf8')) {
  const kept = lines.filter((line) => isNew(JSON.parse(line).id));
  writeLines(kept, 'utf8');
}
