// The lock of --state, where it takes long to find out.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { linuxTest, listing, shell } from './support.js';

linuxTest("another machine's lock is taken over once its heartbeat has stopped", async () => {
  const cwd = temporaryDirectory();
  mkdirSync(join(cwd, 'seen.lock', `1-1-${'e'.repeat(52)}@elsewhere`), { recursive: true });
  expect(await shell('dedupstore --state seen <<<a', cwd)).toMatchObject({ status: 0, stdout: 'a\n' });
  expect(listing(cwd)).toEqual(['seen']);
});

linuxTest('of runs that race for a state, each has its key saved or is refused', async () => {
  const cwd = temporaryDirectory();
  const results = [];
  const contend = async (name) => {
    for (let round = 0; round < 15; round++)
      results.push(await shell(`dedupstore --state seen <<<${name}${round}`, cwd));
  };
  await Promise.all(['a', 'b', 'c', 'd'].map(contend));
  expect(results.filter(({ status, stderr }) => status !== 0 && !stderr.includes('is in use'))).toEqual([]);
  const printed = results.map(({ stdout }) => stdout).join('');
  expect(printed).not.toBe('');
  expect(await shell(`printf '${printed}' | dedupstore --state seen`, cwd)).toMatchObject({ status: 0, stdout: '' });
});
