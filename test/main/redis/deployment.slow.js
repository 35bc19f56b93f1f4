// The command against servers as they are deployed: with TLS, users and ACLs, and at the wrong address.
import { describe, expect, test } from 'vitest';
import { certificateFor, hasOpenssl } from '../../support/certificates.js';
import { temporaryFile } from '../../support/files.js';
import { hasRedis, startCluster, startRedis } from '../../support/redis.js';
import { finish, forThisTest, numbered, startRun, VERSIONS } from './support.js';

const LINES = numbered(500).map((key) => `secret-${key}`);

const trusting = (...certificates) => ({
  NODE_EXTRA_CA_CERTS: temporaryFile('trusted.pem', certificates.map(({ cert }) => cert).join('')),
});

describe.skipIf(!hasRedis()).each(VERSIONS)('the command with client %i', (version) => {
  const run = (url, options) => finish(startRun(url, { version, ...options }), LINES);

  async function expectAll(url, options) {
    expect(await run(url, options)).toEqual({ status: 0, stderr: '', lines: LINES });
  }

  async function expectRefusal(url, pattern, options) {
    const result = await run(url, options);
    expect(result).toEqual({ status: 1, stderr: expect.stringMatching(pattern), lines: [] });
    expect(result.stderr).toMatch(/^dedupstore: .*\n$/);
    expect(result.stderr).not.toMatch(/secret|sesame/);
    return result.stderr;
  }

  describe.skipIf(!hasOpenssl())('over TLS', () => {
    test("sends the server's name, and no address as one", async () => {
      const [byName, byAddress] = ['DNS:localhost', 'IP:127.0.0.1'].map(certificateFor);
      const { url, proxy } = await forThisTest(startRedis({ tls: byName }));
      await expectAll(url, { env: trusting(byName) });
      proxy.setCertificate(byAddress);
      await expectAll(url.replace('localhost', '127.0.0.1'), { env: trusting(byAddress) });
      expect([...proxy.serverNames]).toEqual(['localhost', false]);
    });

    test("sends it to nodes that are announced by address, and takes a certificate for that name or the node's address", async () => {
      const certificates = ['DNS:localhost', 'IP:127.0.0.1', 'DNS:other.test'].map(certificateFor);
      const env = trusting(...certificates);
      const { url, nodes } = await forThisTest(startCluster({ tls: certificates[0] }));
      nodes[1].proxy.setCertificate(certificates[1]);
      await expectAll(url, { env });
      for (const { proxy } of nodes) expect([...proxy.serverNames]).toEqual(['localhost']);
      nodes[2].proxy.setCertificate(certificates[2]);
      await expectRefusal(url, /certificate is not accepted.*other\.test/, { env });
    });

    test('names a certificate that is not trusted, not for that host, or wanted from the client', async () => {
      const tls = certificateFor('DNS:localhost');
      const { url } = await forThisTest(startRedis({ tls }));
      await expectRefusal(url, /certificate is not accepted.*self.signed/);
      const env = trusting(tls);
      await expectRefusal(url.replace('localhost', '127.0.0.1'), /certificate is not accepted.*does not match/, {
        env,
      });
      const mutual = await forThisTest(startRedis({ tls: { ...tls, requestCert: true } }));
      await expectRefusal(mutual.url, /wants a client certificate/, { env });
    });

    test('names the scheme that the port needs', async () => {
      const secure = await forThisTest(startRedis({ tls: certificateFor('DNS:localhost') }));
      await expectRefusal(secure.url.replace('rediss', 'redis'), /needs rediss:/);
      const plain = await forThisTest(startRedis());
      await expectRefusal(plain.url.replace('redis', 'rediss'), /without TLS|not speak TLS/);
    });
  });

  test("takes a user's password from the environment, unless the URL has one, and needs no more than the documented ACL", async () => {
    const password = 'sesame %41/@:é';
    const { url, nodes } = await forThisTest(startCluster());
    const rules = '~n?:* +eval +evalsha +set +pttl +cluster|slots'.split(' ');
    for (const { admin } of nodes) await admin.aclSetUser('app', ['on', `>${password}`, ...rules]);
    const as = (credentials) => url.replace('//', `//${credentials}@`);
    const env = (DEDUPSTORE_REDIS_PASSWORD) => ({ DEDUPSTORE_REDIS_PASSWORD });
    await expectAll(as('app'), { namespace: 'n1', env: env(password) });
    await expectAll(as(`app:${encodeURIComponent(password)}`), { namespace: 'n2', env: env('wrong') });
    await expectAll(url, { env: env('') });
    // Version 5 logs in with HELLO, which such a server accepts.
    if (version === 6) await expectRefusal(url, /the server has none/, { env: env(password) });
    for (const { admin } of nodes) await admin.aclSetUser('app', '-cluster|slots');
    await expectRefusal(as('app'), /ACL does not allow CLUSTER SLOTS/, { env: env(password) });
  });

  test('says the same whatever the wrong password is', async () => {
    const { url } = await forThisTest(startRedis({ password: 'sesame' }));
    const refusals = ['password', 'user', '1'].map((wrong) => expectRefusal(url.replace('sesame', wrong), /WRONGPASS/));
    expect(new Set(await Promise.all(refusals)).size).toBe(1);
  });

  test("uses the URL's database", async () => {
    const { url, admin } = await forThisTest(startRedis());
    await expectAll(`${url}/3`);
    expect(await admin.info('keyspace')).toMatch(/^# Keyspace\s+db3:keys=500,\S+\s*$/);
    await expectRefusal(`${url}/99`, /no database with that number/);
  });

  test('names a Sentinel, a replica and a stopped server', async () => {
    await expectRefusal((await forThisTest(startRedis({ sentinel: true }))).url, /is a Sentinel/);
    const [primary, replica] = await Promise.all([0, 1].map(() => forThisTest(startRedis())));
    await replica.admin.replicaOf('127.0.0.1', primary.port);
    await expectRefusal(replica.url, /is a replica/);
    await replica.stop();
    await expectRefusal(replica.url, /server is stopped/);
  });

  test('loses no record to an ACL without PTTL', async () => {
    const { url, admin } = await forThisTest(startRedis());
    await finish(startRun(url, { namespace: 'n' }), LINES.slice(-1));
    await admin.aclSetUser('default', '-pttl');
    await expectRefusal(url, /ACL does not allow PTTL/, { namespace: 'n' });
    expect(await admin.dbSize()).toBe(1);
  });

  test('gives back what some nodes granted of a batch that another refused', async () => {
    const { url, nodes } = await forThisTest(startCluster());
    await nodes[1].admin.configSet('maxmemory', '1');
    await expectRefusal(url, /OOM/, { namespace: 'n' });
    await nodes[1].admin.configSet('maxmemory', '0');
    await expectAll(url, { namespace: 'n' });
  });
});
