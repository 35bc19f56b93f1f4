// duckdb.js TASK INPUT OUTPUT: distinct lines, their counts, or one record for each `id`, in any order and on every core.
// DuckDB reads and writes the files itself, and is told the columns, so it spends nothing on detecting them.
import { DuckDBInstance } from '@duckdb/node-api';

const [task, ...paths] = process.argv.slice(2);
const [input, output] = paths.map((path) => `'${path.replaceAll("'", "''")}'`);
const columns = `{time: 'BIGINT', "user": 'VARCHAR', id: 'VARCHAR', page: 'VARCHAR', amount: 'DOUBLE', note: 'VARCHAR'}`;
const UNQUOTED = `FORMAT csv, header false, quote '', escape ''`;
const lines = `read_csv(${input}, auto_detect = false, header = false, delim = '\x01', quote = '', escape = '',
  columns = {line: 'VARCHAR'})`;

type Copy = [query: string, outputOptions: string];

const copies: Record<string, Copy> = {
  lines: [`SELECT DISTINCT line FROM ${lines}`, `${UNQUOTED}, delim '\x01'`],
  counts: [`SELECT count(*), line FROM ${lines} GROUP BY line`, `${UNQUOTED}, delim '\t'`],
  csv: [
    `SELECT DISTINCT ON (id) * FROM read_csv(${input}, auto_detect = false, header = true, delim = ',',
       quote = '"', escape = '"', columns = ${columns})`,
    'FORMAT csv',
  ],
  jsonl: [
    `SELECT DISTINCT ON (id) * FROM read_json(${input}, format = 'newline_delimited', columns = ${columns})`,
    'FORMAT json',
  ],
};
const [query, outputOptions] = copies[task];

const instance = await DuckDBInstance.create(':memory:', {
  preserve_insertion_order: 'false',
  autoinstall_known_extensions: 'false',
});
const connection = await instance.connect();
await connection.run(`COPY (${query}) TO ${output} (${outputOptions}, USE_TMP_FILE false)`);
