// The command starts with one memory, and adds more when that is full.
import { closeSync, openSync, writeSync } from 'node:fs';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { CLI, run } from '../../../support/processes.js';

const KEYS = 1_150_000;
/** Each repeats a key from before the first memory is full, or one from after. */
const REPEATED = [0, 500_000, KEYS - 1];

function writeInput(path) {
  const fd = openSync(path, 'w');
  const line = Buffer.alloc(4000, '.').fill('\n', 3999);
  const ids = [...Array(KEYS).keys(), ...REPEATED];
  for (const id of ids) writeSync(fd, line.fill(`${id}`.padEnd(8, '.'), 0, 8));
  closeSync(fd);
}

test.skipIf(totalmem() < 12 * 2 ** 30 || process.platform !== 'linux')(
  'keys of over 4 GiB stay in memory, from a file and from a pipe, and with counts',
  async () => {
    const cwd = temporaryDirectory();
    writeInput(join(cwd, 'in'));
    const printed = async (script) => {
      const argv = ['bash', '-o', 'pipefail', '-c', script, 'bash', process.execPath, CLI, '--stats=json'];
      const { status, stdout, stderr } = await run(argv, { cwd });
      expect(status, stderr).toBe(0);
      return { ...JSON.parse(stderr), ids: stdout.replaceAll('.', '') };
    };
    const all = `${[...Array(KEYS).keys()].join('\n')}\n`;
    for (const script of ['"$@" --max-memory 7G -j 3 in', 'cat in | "$@" --max-memory 7G']) {
      const { ids, ...totals } = await printed(`${script} | cut -c 1-8`);
      expect(totals).toMatchObject({ kept: KEYS, duplicates: REPEATED.length, spilledBytes: 0 });
      expect(ids === all).toBe(true);
    }
    const { ids } = await printed('"$@" --max-memory 7G -c --keep repeated --temp-dir . in | cut -c 1-10');
    expect(ids).toBe(REPEATED.map((id) => `2\t${id}\n`).join(''));
  },
);
