import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, json, refuses } from '../support/cli.js';
import { findProgram } from '../support/environment.js';
import {
  cacheAside,
  drive,
  fill,
  limitsOf,
  MIB,
  plans,
  startControl,
  startRedis,
  urlAs,
  urlsOf,
  withLimits,
} from '../support/redis.js';

describe.runIf(findProgram('redis-server'))('lpca control does no harm', () => {
  test('a huge binary value evicts nothing in a dry run, and resident memory is reported', async () => {
    const [server] = await withLimits(32);
    await fill(server, 2500);
    const controller = startControl([server.url], 32 * MIB);
    await eventually(plans(controller, 1), 'a plan');
    await server.client.set('huge', Buffer.alloc(8 * MIB));
    await eventually(plans(controller, 5), 'more plans');
    expect(await server.stat('evicted_keys')).toBe(0);
    expect(await server.client.info('commandstats')).not.toMatch(/cmdstat_(monitor|config\|set)/);
    expect(controller.lines().at(-1).instances[0].residentBytes).toBeGreaterThan(18 * MIB);
  });

  test('MONITOR survives a rejected command, and is dropped when its buffer is a threat', async () => {
    const [server] = await withLimits(32);
    const controller = startControl([server.url], 32 * MIB, '--source', 'monitor');
    await eventually(plans(controller, 1), 'a plan');
    await expect(server.client.call('SINTERCARD', 3e9, 'k')).rejects.toThrow();
    await eventually(plans(controller, 3), 'more plans');
    await eventually(
      () => server.client.set('huge', Buffer.alloc(MIB / 2)).then(() => /threatened/.test(controller.stderr)),
      'the drop',
    );
    expect(controller.stderr).toMatch(/MONITOR slows Redis/);
    await eventually(async () => !/flags=\w*O/.test(await server.client.client('LIST')), 'MONITOR to end');
  });

  test.each(['probe', 'monitor'])(
    'through %s, keys with a short TTL do not draw memory from keys that need it',
    async (source) => {
      const [controlled, alone] = [await withLimits(10, 10), await withLimits(10, 10)];
      const [loads, twins] = [controlled, alone].map(([a, b]) => [
        cacheAside(a, { keys: 20_000, batch: 40, ttlMs: 300 }),
        cacheAside(b, { keys: 2000, batch: 30 }),
      ]);
      const controller = startControl(urlsOf(controlled), 20 * MIB, '--apply', '--source', source);
      await drive([...loads, ...twins], plans(controller, 16));
      const missRatio = ([a, b]) => (a.misses + b.misses) / (a.reads + b.reads);
      expect(missRatio(loads) - missRatio(twins)).toBeLessThan(0.01);
      expect((await limitsOf(controlled))[0]).toBeLessThanOrEqual(10 * MIB);
    },
  );

  test('one GET moves nothing, and resident memory above the budget is told', async () => {
    const servers = await withLimits(60, 4);
    await fill(servers[0], 14_000);
    const controller = startControl(urlsOf(servers), 64 * MIB, '--apply');
    await eventually(plans(controller, 1), 'a plan');
    await servers[1].client.get('one');
    await eventually(plans(controller, 10), 'more plans');
    expect([await limitsOf(servers), await servers[0].stat('evicted_keys')]).toEqual([[60 * MIB, 4 * MIB], 0]);
    expect(controller.stderr).toMatch(/resident memory, above the budget.*activedefrag/);
  });

  test('a quiet instance keeps room for 100 clients, and for the keys that it cannot evict', async () => {
    const servers = [
      await startRedis({ maxmemory: 8 * MIB }),
      await startRedis({ maxmemory: 20 * MIB, 'maxmemory-policy': 'volatile-lru' }),
    ];
    await fill(servers[1], 1000);
    const controller = startControl(urlsOf(servers), 28 * MIB, '--apply');
    const isCut = () => controller.lines().some(({ instances: [, quiet] }) => quiet.maxmemory < 1.1 * quiet.floor);
    await drive([cacheAside(servers[0], { keys: 6000, batch: 150 })], isCut);
    const clients = Array.from({ length: 100 }, () => servers[1].client.duplicate());
    onTestFinished(() => clients.map((client) => client.disconnect()));
    expect(new Set(await Promise.all(clients.map((client, i) => client.set(`new:${i}`, 'v'))))).toEqual(
      new Set(['OK']),
    );
    expect((await limitsOf(servers))[1]).toBeLessThan(13 * MIB);
  });

  test.each(['probe', 'monitor'])(
    'through %s, an instance whose commands are unknown is not taken as idle',
    async (source) => {
      const renamed = await startRedis({ maxmemory: 12 * MIB, 'rename-command': ['MGET', 'FETCH'] });
      const servers = [renamed, ...(await withLimits(12))];
      const client = {
        mget: (keys) => renamed.client.call('FETCH', ...keys),
        pipeline: (commands) => renamed.client.pipeline(commands),
      };
      await fill(renamed, 2400, 'key');
      const loads = [
        cacheAside({ client }, { keys: 2400, batch: 100 }),
        cacheAside(servers[1], { keys: 12_000, batch: 60 }),
      ];
      const controller = startControl(urlsOf(servers), 24 * MIB, '--apply', '--source', source);
      await drive(loads, plans(controller, 18));
      expect(loads[0].misses / (loads[0].reads + loads[1].reads)).toBeLessThan(0.01);
    },
  );

  test('where CONFIG is refused, --apply changes nothing, and a dry run tells the true limit', async () => {
    const servers = [
      await startRedis({ maxmemory: 30 * MIB }),
      await startRedis({ maxmemory: 30 * MIB, 'rename-command': ['CONFIG', ''] }),
    ];
    const args = ['control', ...urlsOf(servers), '--budget', 40 * MIB, '--interval', '50ms', '--windows', 1];
    await refuses([...args, '--apply'], /CONFIG SET maxmemory failed.*nothing was changed/);
    expect((await json(args))[0].instances.map((each) => each.maxmemory)).toEqual(await limitsOf(servers));
    expect(await limitsOf(servers)).toEqual([30 * MIB, 30 * MIB]);
  });

  test('key events that were set are kept and restored; a user with no more than MONITOR falls back to it', async () => {
    const servers = [await startRedis({ 'notify-keyspace-events': 'Ex' }), await startRedis()];
    const events = async () =>
      [...(await servers[0].client.config('GET', 'notify-keyspace-events'))[1]].sort().join('');
    const controller = startControl(
      [servers[0].url, await urlAs(servers[1], '+info +monitor +config|set')],
      32 * MIB,
      '--apply',
    );
    await eventually(plans(controller, 1), 'a plan');
    expect([await events(), await limitsOf(servers)]).toEqual(['Eemx', [16 * MIB, 16 * MIB]]);
    expect(controller.lines()[0].instances.map((each) => each.source)).toEqual(['probe', 'monitor']);
    controller.child.kill();
    expect([(await controller.ended).code, await events()]).toEqual([0, 'Ex']);
    expect(controller.stderr).toMatch(/falls back to MONITOR/);
  });

  test.each(['probe', 'monitor'])('through %s, a stalled lpca is sent nothing', async (source) => {
    const server = await startRedis({ maxmemory: 32 * MIB, 'notify-keyspace-events': 'Eem' });
    const controller = startControl([server.url], 32 * MIB, '--source', source);
    await eventually(plans(controller, 2), 'a plan');
    controller.child.kill('SIGSTOP');
    await sleep(1500);
    for (let i = 0; i < 20; i++) await server.client.mget(Array(1000).fill('k'.repeat(1000)));
    expect(await server.client.client('LIST')).not.toMatch(/omem=\d{6}/);
    controller.child.kill('SIGKILL');
  });
});
