// Runs the record pipeline in this thread, with chunks of any size, finished out of order, against a model of the store.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { Input } from '../../../src/main/input/input.js';
import { checkRecordOptions } from '../../../src/main/input/options.js';
import { fromPath, fromPieces } from '../../../src/main/input/source.js';
import { ChunkQueue } from '../../../src/main/pipeline/chunk-queue.js';
import { prepare } from '../../../src/shared/records/prepare.js';
import { commitBatch } from '../../../src/shared/records/verdicts.js';
import { piecesOf } from '../../support/data.js';

const directory = mkdtempSync(join(tmpdir(), 'dedupstore-records-'));
afterAll(() => rmSync(directory, { recursive: true }));

class ModelStore {
  added = new Set();
  staged = new Map();
  #lastTicket = 0;
  hasGrown = () => false;

  add(keys, fresh) {
    this.commit(this.stage(keys, new Uint32Array(fresh.length)), fresh);
  }

  stage({ data, starts, ends }, tickets) {
    for (let i = 0; i < starts.length; i++) {
      const key = Buffer.from(data.subarray(starts[i], ends[i])).toString('latin1');
      tickets[i] = this.added.has(key) ? 0 : ++this.#lastTicket;
      if (tickets[i]) this.staged.set(tickets[i], key);
    }
    return { words: tickets, homes: new Uint8Array(0) };
  }

  commit({ words: tickets }, fresh) {
    tickets.forEach((ticket, i) => {
      fresh[i] = ticket && !this.added.has(this.staged.get(ticket)) ? 1 : 0;
      if (fresh[i]) this.added.add(this.staged.get(ticket));
    });
    this.abandon({ words: tickets });
  }

  abandon({ words: tickets }) {
    for (const ticket of tickets) {
      if (ticket && !this.staged.delete(ticket)) throw new Error('a ticket was used twice');
    }
  }
}

/** Runs the newest of its chunks first. */
function backwardWorkers(raw) {
  const waiting = [];
  return {
    window: 5,
    hasRoom: () => waiting.length < 3,
    send: (task) =>
      new Promise((resolve) => {
        waiting.push(() => resolve((async () => prepare(raw, task))()));
        queueMicrotask(() => waiting.pop()());
      }),
  };
}

async function sourceOf(bytes, { asFile, chunkBytes = 65536 }) {
  if (!asFile) return fromPieces(piecesOf(bytes, chunkBytes));
  writeFileSync(join(directory, 'input'), bytes);
  return { ...(await fromPath(join(directory, 'input'))), name: 'input' };
}

/** Returns the head, the kept and the dropped records as buffers, the keys, the notices, and any error that ended the run. */
export async function sift(content, options = {}, cutting = {}) {
  const raw = new ModelStore();
  const notices = [];
  const reading = checkRecordOptions(options);
  const input = new Input(await sourceOf(Buffer.from(content), cutting));
  const parts = { head: [], kept: [], dropped: [] };
  const result = {};
  try {
    const opened = await input.open(reading, { format: options.format }, cutting.chunkBytes);
    notices.push(...opened.notices);
    parts.head.push(opened.skipped);
    if (opened.head) parts.head.push(opened.head.titles, opened.head.header);
    const keepsDropped = cutting.keepsDropped ?? true;
    const decider = { plan: { step: 'stage', keepsDropped, undo: (tickets) => raw.abandon(tickets) } };
    const workers = backwardWorkers(raw);
    const queue = new ChunkQueue({ content: opened, reading, workers, raw, decider, maxChunks: Infinity });
    result.counts = queue.totals;
    for await (const { batch } of queue.batches()) {
      const { kept, dropped = [] } = commitBatch(raw, batch, keepsDropped);
      parts.kept.push(Buffer.from(kept));
      parts.dropped.push(Buffer.from(dropped));
    }
    notices.push(...queue.signs.notices(opened, reading));
  } catch (error) {
    if (!error.code?.startsWith('ERR_DEDUP_')) throw error;
    result.error = error;
  } finally {
    input.close();
  }
  expect(raw.staged.size, 'tickets neither committed nor abandoned').toBe(0);
  for (const [name, buffers] of Object.entries(parts)) result[name] = Buffer.concat(buffers);
  return { ...result, notices, keys: [...raw.added] };
}

/** Splits records into first occurrences and the rest. A key of `undefined` keeps a record, and `null` drops it. */
export function expectedSift(records, keyOf) {
  const seen = new Set();
  const expected = { kept: '', dropped: '' };
  records.forEach((record, index) => {
    const key = keyOf(record, index);
    expected[key === undefined || (key !== null && !seen.has(key)) ? 'kept' : 'dropped'] += record;
    seen.add(key);
  });
  return expected;
}

export function expectSift(result, expected, encoding = 'utf8') {
  expect(result.error).toBeUndefined();
  expect({ kept: result.kept.toString(encoding), dropped: result.dropped.toString(encoding) }).toEqual(expected);
}
