// Limits, met by inputs that are large enough to reach them.
import { expect } from 'vitest';
import { temporaryDirectory } from '../../../support/files.js';
import { waitUntil } from '../../../support/wait.js';
import { linuxTest, listing, PERMISSION_FLAG, read, shell, startShell } from './support.js';

const SUCCESS = { status: 0, stderr: '' };
const LONG_KEYS = "seq -f 'key-%.0f-of-some-length-that-fills-memory' 9000000 >in";

for (const limitMib of [160, 400, 560]) {
  linuxTest(`in a container of ${limitMib} MiB it spills, and stays within the limit`, async () => {
    const cwd = temporaryDirectory({
      'limit.cjs': `process.constrainedMemory = () => ${limitMib} * 2 ** 20;
        process.on('exit', () => require('node:fs').writeFileSync('peak', String(process.resourceUsage().maxRSS)));`,
    });
    const script = `${LONG_KEYS}; "$NODE" -r ./limit.cjs "$CLI" -j 8 --stats=json in | cmp - in`;
    const { status, stderr } = await shell(script, cwd);
    expect([status, JSON.parse(stderr).spilledBytes > 0]).toEqual([0, true]);
    expect(Number(read(cwd, 'peak'))).toBeLessThan(limitMib * 1024);
  });
}

linuxTest('it runs under any ulimit -v that Node does', async () => {
  const cwd = temporaryDirectory();
  await shell('seq 3000000 >in; dedupstore --state first <<<a', cwd);
  const pastWholeGib = Array.from({ length: 8 }, (_, step) => 6_000_000 + step * 131_072);
  for (const limit of [1_600_000, 4_000_000, ...pastWholeGib, 30_000_000, 200_000_000]) {
    const script = `cp first seen; ulimit -v ${limit}; dedupstore -j 4 --state seen in | cmp - in`;
    expect(await shell(script, cwd), `${limit}`).toMatchObject(SUCCESS);
  }
  expect(await shell('ulimit -v 4000000; dedupstore --max-memory 16M in | cmp - in', cwd)).toMatchObject(SUCCESS);
});

linuxTest('where Node forbids workers, a store that needs sweeping works too', async () => {
  const script = `seq 5000000 >in; "$NODE" --no-warnings ${PERMISSION_FLAG} --allow-fs-read='*' "$CLI" in | cmp - in`;
  expect(await shell(script, temporaryDirectory())).toMatchObject(SUCCESS);
});

linuxTest('a signal ends a run that spills, and leaves no file', async () => {
  const cwd = temporaryDirectory({ log: '' });
  await shell('seq 2000000 >in', cwd);
  const child = startShell('exec "$NODE" "$CLI" --max-memory 8M --temp-dir . --progress -o out in - 2>log', cwd);
  await waitUntil('it spills', () => read(cwd, 'log').includes('continuing on disk'));
  child.kill('SIGTERM');
  expect([await child.exited, listing(cwd)]).toEqual(['SIGTERM', ['in', 'log']]);
});
