// The package from its repository, which has no build output.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { expectToWork, install, scratchDirectory, succeed } from './consumer.js';

const scratch = scratchDirectory();
const repository = join(scratch.path, 'repository');

/** A repository of the files as they are now, committed or not. */
beforeAll(async () => {
  const files = (await succeed(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'], ROOT)).split(
    '\0',
  );
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
  const git = (...args) =>
    succeed(['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], repository);
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'The working tree');
});
afterAll(scratch.remove);

test('it installs from a git URL', async () => {
  const project = join(scratch.path, 'project');
  await install(project, `git+${pathToFileURL(repository)}`);
  await expectToWork(project);
});

test("the README's first command works in a fresh clone", async () => {
  const command = /^npm ci && node .*/m.exec(await succeed(['cat', 'README.md'], repository))[0];
  expect(await succeed(['sh', '-c', command], repository)).toMatch(
    /\nGET \/index.html\nGET \/style.css\nPOST \/login\nGET \/account\nPOST \/logout\n$/,
  );
});
