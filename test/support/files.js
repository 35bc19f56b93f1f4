// Temporary files that go when the test ends.
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** `files` maps names to what they hold. */
export function temporaryDirectory(files = {}) {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'dedupstore-test-')));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), content);
  return directory;
}

export function temporaryFile(name = 'seen.snap', content = undefined) {
  return join(temporaryDirectory(content === undefined ? {} : { [name]: content }), name);
}
