// An HTTP service that appends events to a log, and drops each one whose id it has seen within a window of time.
//
//   node examples/event-service.js /tmp/events 8080
//   curl --data-binary @examples/events.jsonl http://127.0.0.1:8080/
//
// A client sends a batch again until it gets 200. Nothing is lost. After a crash, an event may be logged twice.
import { mkdir, open } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { DedupStore } from 'dedupstore';

const [directory = '.', port = 0] = process.argv.slice(2);
const [logPath, snapshotPath] = [join(directory, 'events.jsonl'), join(directory, 'seen.snap')];
const MAX_BODY_BYTES = 2 ** 20;
const SAVE_EVERY_MS = 10_000;

// When more ids come within the window than fit, the oldest are forgotten early.
const options = { ttlMs: Number(process.env.WINDOW_MS ?? 600_000), maxBytes: 64 * 2 ** 20, evict: true };
await mkdir(directory, { recursive: true });
const seen = await DedupStore.load(snapshotPath, options).catch((error) => {
  if (error.code === 'ENOENT') return new DedupStore(options);
  throw error;
});

// Batches and saves take turns, so that neither relies on an id whose write may yet fail.
let lastTurn = Promise.resolve();
function inTurn(work) {
  const result = lastTurn.then(work);
  lastTurn = result.catch(() => {});
  return result;
}

async function append(lines) {
  const log = await open(logPath, 'a');
  const { size } = await log.stat();
  try {
    await log.appendFile(lines.map((line) => `${line}\n`).join(''));
    await log.datasync();
  } catch (error) {
    await log.truncate(size);
    throw error;
  } finally {
    await log.close();
  }
}

async function logNew({ lines, ids }) {
  const fresh = seen.addMany(ids);
  const kept = lines.filter((_, i) => fresh[i]);
  try {
    if (kept.length > 0) await append(kept);
  } catch (error) {
    seen.deleteMany(ids, fresh);
    throw error;
  }
  return { logged: kept.length, dropped: lines.length - kept.length };
}

async function readBatch(request) {
  if (!(request.headers['content-length'] <= MAX_BODY_BYTES)) throw new Error('send a Content-Length of up to 1 MiB');
  const lines = String(Buffer.concat(await request.toArray())).match(/[^\r\n]+/g) ?? [];
  const ids = lines.map((line) => JSON.parse(line)?.id);
  if (ids.some((id) => typeof id !== 'string' || id === '')) throw new Error('each event needs a string as its id');
  return { lines, ids };
}

const server = createServer(async (request, response) => {
  let status = 400;
  let answer;
  try {
    const batch = await readBatch(request);
    status = 503;
    answer = await inTurn(() => logNew(batch));
    status = 200;
  } catch (error) {
    answer = { error: error.message };
  }
  response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(answer)}\n`);
});
server.maxConnections = 64;
server.listen(port, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));

const save = () => inTurn(() => seen.save(snapshotPath));
setInterval(() => save().catch(console.error), SAVE_EVERY_MS).unref();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(save));
