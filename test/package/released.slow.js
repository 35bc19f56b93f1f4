// Programs that were written against release 0125d91 go on working. The types have their turn in tarball.slow.js.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';
import { node, ROOT } from '../support/processes.js';
import { hasRedis, startRedis } from '../support/redis.js';

const FOLDER = `${ROOT}test/package/released`;

test.each(['library.mjs', 'command.mjs'])('%s runs', async (name) => {
  const redis = hasRedis() ? await startRedis() : undefined;
  onTestFinished(() => redis?.stop());
  const result = await node([`${FOLDER}/${name}`, redis?.url ?? ''], { cwd: temporaryDirectory() });
  expect(result).toMatchObject({ status: 0, stdout: 'done\n', stderr: '' });
});

test('nobody has edited them: mend the package instead, and put new programs in new files', () => {
  const digest = createHash('sha256');
  for (const name of ['command.mjs', 'library.mjs', 'task.mjs', 'typed.mts'])
    digest.update(readFileSync(`${FOLDER}/${name}`));
  expect(digest.digest('hex')).toBe('59fbcf4f81f83c10dec3a611509e81d441a16be87482b92b65878e9da765664e');
});
