import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { seededRandom } from '../../support/data.js';
import { temporaryDirectory } from '../../support/files.js';
import { dedupstore } from '../../support/processes.js';

export function expectBytes(actual, expected) {
  if (Buffer.from(expected).equals(actual)) return;
  const at = Buffer.from(expected).findIndex((byte, i) => byte !== actual[i]);
  const around = (bytes) => Buffer.from(bytes).toString('latin1', Math.max(0, at - 100), at < 0 ? undefined : at + 100);
  expect(around(actual).slice(-2000)).toBe(around(expected).slice(-2000));
  expect(actual.length).toBe(Buffer.byteLength(expected));
}

/** Runs the command in a new directory that holds `files`. It must leave no others there than `writes`. */
export async function expectCase(
  { args = [], files = {}, stdin = '', stdout, status = 0, stderr, writes = {} },
  flags = [],
) {
  const cwd = temporaryDirectory(files);
  const result = await dedupstore([...flags, ...args], { cwd, input: stdin });
  expect(result.status, result.stderr).toBe(status);
  if (stdout !== undefined) expectBytes(result.bytes, stdout);
  expect(result.stderr).toMatch(stderr ?? /^$/);
  expect(result.stderr).not.toMatch(/^\s+at .*:\d+/m);
  if (status !== 0) expect(result.stderr.trimEnd().split('\n').length).toBeLessThanOrEqual(2);
  const after = { ...files, ...writes };
  expect(readdirSync(cwd).sort()).toEqual(Object.keys(after).sort());
  for (const [name, content] of Object.entries(after)) expectBytes(readFileSync(join(cwd, name)), content);
  return result;
}

/** Records with repeats, and what is right for them. `write(id, index)` gives a record with its terminator. */
export function generate(count, ids, write) {
  const random = seededRandom();
  const seen = new Uint8Array(ids);
  const [input, kept, dropped] = [[], [], []];
  for (let index = 0; index < count; index++) {
    const id = random(ids);
    const record = write(id, index);
    input.push(record);
    (seen[id] ? dropped : kept).push(record);
    seen[id] = 1;
  }
  const [all, first, rest] = [input, kept, dropped].map((records) => Buffer.from(records.join('')));
  return { input: all, kept: first, dropped: rest, keptRecords: kept.length };
}
