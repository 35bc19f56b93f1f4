// clickhouse.js TASK INPUT OUTPUT: distinct lines, or each line with its count, in any order and on every core.
// ClickHouse reads and writes the files itself.
import { query } from 'chdb';

const [task, ...paths] = process.argv.slice(2);
const [input, output] = paths.map((path) => `'${path.replace(/['\\]/g, '\\$&')}'`);
const lines = `file(${input}, LineAsString)`;
const queries: Record<string, string> = {
  // DISTINCT takes 1.3 to 2 times as long.
  lines: `SELECT line FROM ${lines} GROUP BY line`,
  counts: `SELECT count(), line FROM ${lines} GROUP BY line`,
};

query(`INSERT INTO FUNCTION file(${output}, TSVRaw) ${queries[task]} SETTINGS engine_file_truncate_on_insert = 1`);
