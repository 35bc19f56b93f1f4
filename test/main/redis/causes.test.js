// RedisDedup's errors name their cause, and hold no key and no password.
import { inspect } from 'node:util';
import { RedisDedup } from 'dedupstore/redis';
import { describe, expect, test } from 'vitest';
import { hasRedis, startRedis } from '../../support/redis.js';
import { waitUntil } from '../../support/wait.js';
import { connectTo, failure, forThisTest, machine, VERSIONS } from './support.js';

const KEYS = ['secret-1', 'secret-2'];

/** `inspect` shows the causes too, as a logger would. */
async function expectFailure(call, pattern) {
  const error = await call.then(expect.unreachable, (thrown) => thrown);
  expect(error).toMatchObject(failure(pattern));
  expect(inspect(error, { depth: 9 })).not.toMatch(/secret|sesame/i);
}

/** A short `timeoutMs` may end a call before the cause is known. */
function expectOutage(dedup, pattern) {
  const isNamed = async () => pattern.test((await dedup.addMany(KEYS).catch((error) => error)).message);
  return waitUntil(`a message matches ${pattern}`, isNamed);
}

test.each([
  ["NOPERM User app has no permissions to access the 'n:{00}:secret-1' key", /ACL does not allow the namespace's keys/],
  ["ERR unknown command 'EVALSHA', with args beginning with: 'secret-1' ", /Sentinel, or has turned off EVALSHA/],
  ["ERR CROSSSLOT Keys in request don't hash to the same slot (key='secret-1')", /sharded/],
  ['SESAME is not the password', /not shown/],
])('the reply %s is put in other words', async (text, pattern) => {
  const refuse = () => Promise.reject(new Error(text));
  const dedup = new RedisDedup({ client: { isOpen: true, eval: refuse, evalSha: refuse }, namespace: 'n' });
  await expectFailure(dedup.addMany(KEYS), pattern);
});

describe.skipIf(!hasRedis()).each(VERSIONS)('with client %i', (version) => {
  async function userWith(rules) {
    const server = await forThisTest(startRedis());
    await server.admin.aclSetUser('app', ['on', '>sesame', ...rules.split(' ')]);
    const client = await connectTo({ url: server.url.replace('//', '//app:sesame@') }, { version });
    return { server, dedup: new RedisDedup({ client, namespace: 'n' }) };
  }

  test.each([
    ['~* +@all -pttl', /ACL does not allow PTTL/],
    ['~* +@all -set', /ACL does not allow SET/],
    ['~* +@all -eval', /ACL does not allow EVAL$/],
    ['~* +@all -evalsha', /ACL does not allow EVALSHA/],
    ['~other:* +@all', /ACL does not allow the namespace's keys/],
    ['%W~n:* +@all', /ACL does not allow the namespace's keys/],
  ])('the ACL %s is named before any key is set', async (rules, pattern) => {
    const { server, dedup } = await userWith(rules);
    await expectFailure(dedup.addMany(KEYS), pattern);
    expect(await server.admin.dbSize()).toBe(0);
  });

  test('adds need only the four documented commands, and deleteMany two more', async () => {
    const { server, dedup } = await userWith('~n:* +eval +evalsha +set +pttl');
    expect([...(await dedup.addMany(KEYS))]).toEqual([1, 1]);
    for (const command of ['GET', 'DEL']) {
      await expectFailure(dedup.deleteMany(KEYS), new RegExp(`ACL does not allow ${command}`));
      await server.admin.aclSetUser('app', `+${command}`);
    }
    expect(await dedup.deleteMany(KEYS)).toBe(2);
  });

  test('a server that has stopped is named', async () => {
    const server = await forThisTest(startRedis());
    const dedup = new RedisDedup({ client: await connectTo(server, { version }), namespace: 'n', timeoutMs: 50 });
    await server.stop();
    await expectOutage(dedup, /server is stopped.*ECONNREFUSED/);
  });
});

describe.skipIf(!hasRedis())('a server', () => {
  test('that is a Sentinel is named', async () => {
    const dedup = await machine(await forThisTest(startRedis({ sentinel: true })), { namespace: 'n' });
    await expectFailure(dedup.addMany(KEYS), /Sentinel/);
  });

  test('that is a replica is named', async () => {
    const [primary, replica] = await Promise.all([0, 1].map(() => forThisTest(startRedis())));
    await replica.admin.replicaOf('127.0.0.1', primary.port);
    await expectOutage(await machine(replica, { namespace: 'n', timeoutMs: 50 }), /a replica, not a primary/);
  });

  test('that lacks replicas for a while is waited for', async () => {
    const server = await forThisTest(startRedis({ settings: { 'min-replicas-to-write': 1 } }));
    const adding = (await machine(server, { namespace: 'n' })).addMany(KEYS);
    await waitUntil('it has refused', async () => (await server.admin.info('errorstats')).includes('NOREPLICAS'));
    await server.admin.configSet('min-replicas-to-write', '0');
    expect([...(await adding)]).toEqual([1, 1]);
  });
});
