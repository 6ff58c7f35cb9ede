import { describe, expect, test } from 'vitest';
import { eventually, launch, refuses, start } from '../support/cli.js';
import { findProgram, scratch } from '../support/environment.js';
import { cacheAside, drive, EVENTS, freePort, inspected, MIB, startRedis, urlAs } from '../support/redis.js';

const file = scratch();

describe.runIf(findProgram('redis-server'))('lpca inspect', () => {
  test('predicts real instances of half and twice the memory, and changes no setting', async () => {
    const servers = await Promise.all([6, 12, 24].map((each) => startRedis({ maxmemory: each * MIB, ...EVENTS })));
    const loads = servers.map((server) => cacheAside(server, { keys: 9000, batch: 40 }));
    await drive(loads, () => loads[0].reads > 25_000, 0);
    for (const load of loads) Object.assign(load, { reads: 0, misses: 0 });
    const [
      {
        curves: [curve],
        missRatio,
        unseen,
      },
    ] = await inspected([servers[1].url], loads, 10, 25);
    const real = loads.map(({ reads, misses }) => misses / reads);
    expect([Math.abs(missRatio - real[1]) < 0.015, unseen]).toEqual([true, []]);
    for (const [i, mebibytes] of [
      [0, 6],
      [2, 24],
    ]) {
      const at = curve.sizes.indexOf(mebibytes * MIB);
      expect(Math.abs(curve.missRatios[at] - real[i])).toBeLessThan(0.06);
      expect(curve.upper[at] - curve.lower[at]).toBeLessThan(0.25);
    }
    expect(await servers[1].client.info('commandstats')).not.toMatch(/cmdstat_(monitor|config\|set)/);
  });

  test('says what it cannot see: without events or CONFIG, under LFU, on a replica, and with a narrow ACL', async () => {
    const maxmemory = 4 * MIB;
    const servers = await Promise.all(
      [{ 'rename-command': ['CONFIG', ''] }, { 'maxmemory-policy': 'allkeys-lfu', ...EVENTS }, EVENTS].map((each) =>
        startRedis({ maxmemory, ...each }),
      ),
    );
    const replica = await startRedis({ replicaof: ['127.0.0.1', servers[2].port] });
    const urls = [servers[0].url, servers[1].url, await urlAs(servers[2], '+info'), replica.url];
    const results = await inspected(
      urls,
      [...servers, replica].map((server) => cacheAside(server, { keys: 3000 })),
      2,
    );
    const causes = [
      /^(?!.*CONFIG).*no key events.*add Eem to notify-keyspace-events/,
      /no idle times/,
      /SCAN is refused.*allow \+scan/,
      /replica/,
    ];
    expect(results.map((result) => result.curves[0].warning)).toEqual(
      causes.map((cause) => expect.stringMatching(cause)),
    );
    expect([results[0].incurableShare, results[0].curves[0].lower.at(-1)]).toEqual([null, 0]);
  });

  test('keys in another database, with TTLs under volatile-lru, are seen; expired ones are beyond cure', async () => {
    const server = await startRedis({ maxmemory: 32 * MIB, 'maxmemory-policy': 'volatile-lru', ...EVENTS });
    await server.client.select(3);
    const [result] = await inspected([server.url], [cacheAside(server, { keys: 5000, ttlMs: 500 })], 4);
    expect([result.incurableShare, result.curves[0].missRatios.at(-1)]).toEqual([1, result.missRatio]);
    expect(await server.client.info('commandstats')).toMatch(/cmdstat_object\|idletime/);
  });

  test.each(['~* &* +@all', '~* &* +@all -wait -xread'])(
    'with %s, it hears of a database that gains keys later',
    async (rules) => {
      const server = await startRedis({ maxmemory: 4 * MIB, ...EVENTS });
      const run = start(['inspect', await urlAs(server, rules), '--for', '4s', '--json']);
      await eventually(
        async () => /cmdstat_subscribe/.test(await server.client.info('commandstats')),
        'a subscription',
      );
      await server.client.select(5);
      await drive([cacheAside(server, { keys: 3000 })], () => run.code !== undefined, 10);
      expect(run.lines()[0].incurableShare).toBeTypeOf('number');
      expect(run.lines()[0].incurableShare).toBeLessThan(1);
    },
  );

  test.runIf(findProgram('openssl'))('speaks TLS with a CA, a server name and a client certificate', async () => {
    const [cert, key, port] = [file('cert.pem'), file('key.pem'), await freePort()];
    await launch('openssl', [
      ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=cache.test'.split(' '),
      '-out',
      cert,
      '-keyout',
      key,
    ]).ended;
    const server = await startRedis({
      'tls-port': port,
      'tls-cert-file': cert,
      'tls-key-file': key,
      'tls-ca-cert-file': cert,
      ...EVENTS,
    });
    const url = `rediss://127.0.0.1:${port}?ca=${cert}&cert=${cert}&key=${key}`;
    await refuses(['inspect', url], /ALTNAME_INVALID.*certificates/);
    const [{ unseen }] = await inspected([`${url}&servername=cache.test`], [cacheAside(server, { keys: 50 })], 1);
    expect(unseen.join()).not.toMatch(/events/);
  });

  test('too few reads are no result', async () => {
    await refuses(['inspect', (await startRedis(EVENTS)).url, '--for', '1s'], /served only 0 reads/);
  });
});
