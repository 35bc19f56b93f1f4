// redis-set-nx.js URL FILE: the first occurrence of each line, by one SET NX each. Two pipelines are kept in flight,
// so that the client and the server work at the same time.
import { createClient } from 'redis';
import { readLines, writeLines } from './lines.js';

const PIPELINE_COMMANDS = 1000;

const [url, path] = process.argv.slice(2);
const client = await createClient({ url, commandOptions: { timeout: undefined } }).connect();

async function keepNew(lines: string[]): Promise<string[]> {
  const pipeline = client.multi();
  for (const line of lines) pipeline.addCommand(['SET', `bench:${line}`, '1', 'NX']);
  const replies = await pipeline.execAsPipeline();
  return lines.filter((_, i) => replies[i] !== null);
}

let previous: string[] | Promise<string[]> = [];
for await (const lines of readLines(path, 'utf8')) {
  for (let i = 0; i < lines.length; i += PIPELINE_COMMANDS) {
    const next = keepNew(lines.slice(i, i + PIPELINE_COMMANDS));
    writeLines(await previous, 'utf8');
    previous = next;
  }
}
writeLines(await previous, 'utf8');
client.destroy();
