// The command's --redis, as real processes.
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasRedis, listen } from '../../support/redis.js';
import { waitUntil } from '../../support/wait.js';
import { finish, newNamespace, numbered, startRun, TOPOLOGIES, toInput } from './support.js';

const PASSWORD = 'open/sesame@1';

const start = (url, namespace, ...flags) => startRun(url, { namespace, flags });

async function expectRefusal(url, status, reason) {
  const result = await finish(start(url, 'n'), ['a']);
  expect(result).toMatchObject({ status, lines: [], stderr: expect.stringMatching(reason) });
  expect(result.stderr).not.toMatch(/sesame|\n\s+at /);
}

describe.skipIf(!hasRedis()).each(Object.keys(TOPOLOGIES))('%s', (topology) => {
  let servers;
  beforeAll(async () => {
    servers = await TOPOLOGIES[topology]({ proxied: true, password: PASSWORD });
  });
  afterAll(() => servers?.stop());

  test('three processes print each record once between them, in order, while connections are cut', async () => {
    const namespace = newNamespace();
    for (const { proxy } of servers.nodes) proxy.loseReplies(10);
    const inputs = [0, 1, 2].map((i) => numbered(12_000, 4000 * i));
    const results = await Promise.all(
      inputs.map((lines) => finish(start(servers.url, namespace), [...lines, ...lines])),
    );
    for (const [i, { status, stderr, lines }] of results.entries()) {
      const printed = new Set(lines);
      expect({ status, stderr, lines }).toEqual({
        status: 0,
        stderr: '',
        lines: inputs[i].filter((line) => printed.has(line)),
      });
    }
    expect(results.flatMap(({ lines }) => lines).sort()).toEqual(numbered(20_000).sort());
    for (const { proxy } of servers.nodes) expect(proxy.lostReplies).toBe(10);
  });

  test('a rerun with the same --claim-id prints what a killed run had claimed', async () => {
    const namespace = newNamespace();
    const crashing = start(servers.url, namespace, '--claim-id', 'job');
    crashing.stdin.write(toInput(['a', 'b']));
    await waitUntil('both keys are claimed', async () => {
      const names = await Promise.all(servers.nodes.map(({ admin }) => admin.keys(`${namespace}:*`)));
      return names.flat().length === 2;
    });
    crashing.kill('SIGKILL');
    expect((await finish(start(servers.url, namespace), ['a', 'b', 'c'])).lines).toEqual(['c']);
    const rerun = await finish(start(servers.url, namespace, '--claim-id', 'job'), ['a', 'b', 'c', 'd', 'a']);
    expect(rerun.lines).toEqual(['a', 'b', 'd']);
  });

  test('the password can come from the environment, as it is', async () => {
    const run = startRun(servers.url.replace(/:[^:]*@/, ''), { env: { DEDUPSTORE_REDIS_PASSWORD: PASSWORD } });
    expect(await finish(run, ['a', 'b', 'a'])).toEqual({ status: 0, stderr: '', lines: ['a', 'b'] });
  });

  test.runIf(topology === 'standalone')('a wrong or missing password is named as such, and not shown', async () => {
    await expectRefusal(servers.url.replace('open', 'shut'), 1, /cannot connect to Redis at 127.0.0.1:\d+: WRONGPASS/);
    await expectRefusal(servers.url.replace(/:[^:]*@/, ''), 1, /NOAUTH/);
  });
});

test('a server that is not there, or echoes the password, is an error without it', async () => {
  const server = createServer((socket) => {
    socket.on('error', () => {}).once('data', () => socket.end('-ERR unknown command with args sesame\r\n'));
  });
  const url = `redis://:sesame@127.0.0.1:${await listen(server)}`;
  await expectRefusal(url, 1, /cannot connect to Redis.*unknown command/).finally(() => server.close());
  await expectRefusal(url, 1, /cannot connect to Redis.*ECONNREFUSED/);
});

test.each(['redis://:sesame/x@HOST', 'redis://HOST/sesame@HOST', 'http://:sesame@HOST'])(
  'the URL %s is wrong usage',
  async (template) => {
    const server = createServer((socket) => socket.destroy());
    const url = template.replaceAll('HOST', `127.0.0.1:${await listen(server)}`);
    await expectRefusal(url, 2, /Redis URL must be/).finally(() => server.close());
  },
);
