import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { node, ROOT } from './support/processes.js';

async function printedBy(args, input = '') {
  const { status, stdout, stderr } = await node(args, { cwd: ROOT, input });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

test('drop-repeated-events', async () => {
  const printed = await printedBy(['examples/drop-repeated-events.js'], readFileSync(`${ROOT}examples/events.jsonl`));
  expect(printed.match(/e\d|retry/g)).toEqual(['e1', 'e2', 'e3']);
});

test('column-to-handles', async () => {
  expect(await printedBy(['examples/column-to-handles.js'])).toBe('Lisbon 3\nKyoto 2\nQuito 1\n');
});

test('own-piscina', async () => {
  expect(await printedBy(['examples/own-piscina.js'])).toBe('2500 of 4000 URLs were new\n');
});

test('index-directory', async () => {
  const printed = await printedBy(['--expose-gc', 'examples/index-directory.js', 'src']);
  const rows = Array.from(printed.matchAll(/([1-9]\d*) files .* KiB {2}checksum (\w+)/g), ([, ...row]) => row.join());
  expect(rows).toEqual(Array(3).fill(rows[0]));
});
