// Every other file of this folder again, on Valkey.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';

const PROGRAM = 'valkey-server';

if (spawnSync(PROGRAM, ['--version']).status === 0) {
  process.env.REDIS_SERVER = PROGRAM;
  const { startRedis } = await import('../../support/redis.js');
  const { forThisTest } = await import('./support.js');

  test('the servers are Valkey', async () => {
    const { admin } = await forThisTest(startRedis());
    expect(await admin.info('server')).toContain('valkey_version');
  });

  for (const name of readdirSync(new URL('.', import.meta.url))) {
    if (!/\.(test|slow)\.js$/.test(name) || import.meta.url.endsWith(`/${name}`)) continue;
    describe(name, async () => {
      await import(/* @vite-ignore */ new URL(name, import.meta.url).href);
    });
  }
} else {
  if (process.env.REQUIRE_VALKEY === '1') throw new Error(`REQUIRE_VALKEY=1, but ${PROGRAM} is not on the PATH`);
  test.skip(`${PROGRAM} is not on the PATH`);
}
