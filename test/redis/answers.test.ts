import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'ioredis';
import { describe, expect } from 'vitest';
import { eventually, launch, refuses, start } from '../support/cli.js';
import { findProgram, scratch } from '../support/environment.js';
import {
  afterTest,
  cacheAside,
  drive,
  EVENTS,
  fill,
  freePort,
  habitual,
  inspected,
  MIB,
  missRatioOf,
  startRedis,
  startReplica,
  together,
} from '../support/redis.js';

const file = scratch();

/** Inspects an instance beside real ones of half and twice its memory, which must lie within the bands. */
async function besideRealOnes(habit, settings = {}) {
  const sizes = [6 * MIB, 12 * MIB, 24 * MIB];
  const servers = await Promise.all(sizes.map((maxmemory) => startRedis({ maxmemory, ...EVENTS, ...settings })));
  const loads = servers.map((server) => habitual(server, { habit, keys: 12_000 }));
  let rounds = 0;
  await drive(loads, () => ++rounds > 500, 20);
  for (const server of [servers[0], servers[2]]) await server.client.config('RESETSTAT');
  const [result] = await inspected([servers[1].url], loads, 16, 40);
  const [{ lower, upper, missRatios }] = result.curves;
  const errors = [];
  for (const i of [0, 2]) {
    const [at, real] = [result.curves[0].sizes.indexOf(sizes[i]), await missRatioOf(servers[i])];
    // A band holds nine times in ten, and a test must pass more often than that.
    expect(real).toBeGreaterThan(lower[at] - 0.015);
    expect(real).toBeLessThan(upper[at] + 0.015);
    // A curve that has not watched a size has no figure for it.
    if (sizes[i] <= result.watchedUpTo) errors.push(Math.abs(missRatios[at] - real));
  }
  return { ...result, error: Math.max(...errors) };
}

describe.runIf(findProgram('redis-server'))('lpca inspect tells the truth', () => {
  together('of GETs beside as many INCRs', async () => {
    expect((await besideRealOnes('counters')).error).toBeLessThan(0.05);
  });

  together('of three HGETs of each hash', async () => {
    const { error, unseen } = await besideRealOnes('fields');
    expect([error < 0.05, unseen]).toEqual([
      true,
      [/missing field/, /several reads/].map((cause) => expect.stringMatching(cause)),
    ]);
  });

  for (const [habit, name, cause] of [
    ['exists', 'EXISTS, and a SET if it does not', /EXISTS/],
    ['overwrites', 'EXISTS, and a SET either way', /EXISTS/],
    ['rechecks', 'a second GET before each refill', /several reads/],
    ['twice', 'GETs that are all made twice', /several reads/],
  ]) {
    together(`of ${name}`, async () => {
      expect((await besideRealOnes(habit)).unseen.join()).toMatch(cause);
    });
  }

  for (const policy of ['noeviction', 'volatile-lru']) {
    together(`of a full instance that refuses writes under ${policy}`, async () => {
      const { curves, missRatio, refusesWrites, incurableShare } = await besideRealOnes('plain', {
        'maxmemory-policy': policy,
      });
      expect([refusesWrites, incurableShare < 0.8, curves[0].upper.at(-1) < missRatio - 0.08]).toEqual([
        true,
        true,
        true,
      ]);
    });
  }

  together('of keys that share a small integer', async () => {
    const server = await startRedis();
    await server.client.pipeline(Array.from({ length: 40_000 }, (_, i) => ['set', `key:${i}`, 1])).exec();
    const [{ curves, unseen }] = await inspected(
      [server.url],
      [cacheAside(server, { keys: 40_000, batch: 20 })],
      4,
      30,
    );
    expect(unseen.join()).toMatch(/share one idle time/);
    // With three quarters of the memory, about four tenths of the keys are gone.
    expect(curves[0].upper[4]).toBeGreaterThan(0.3);
  });

  together('beyond what it watched, it gives no figure, and says how long to watch', async () => {
    const server = await startRedis({ maxmemory: 32 * MIB, ...EVENTS });
    await fill(server, 9000, 'key');
    const run = start(['inspect', server.url, '--for', '4s']);
    await drive([cacheAside(server, { keys: 20_000, batch: 2 })], () => run.code !== undefined, 20);
    expect(run.stdout).toMatch(/With twice the memory, anything from 0.0% to/);
    expect(run.stdout).toMatch(/^ +64 MiB +unknown/m);
    expect(run.stdout).not.toMatch(/would remain|No memory/);
    // Some 60 keys are evicted in a second, and 7,800 must be.
    expect(Number(/about --for (\d+)min would tell/.exec(run.stdout)[1])).toBeGreaterThan(2);
  });

  together('a stall, a lost connection and a resize each lose nothing that was seen before', async () => {
    const server = await startRedis({ maxmemory: 8 * MIB, ...EVENTS });
    const run = start(['inspect', server.url, '--for', '14s', '--json']);
    async function upsets() {
      await eventually(async () => /cmdstat_subscribe/.test(await server.client.info('commandstats')), 'the watch');
      await sleep(6000);
      run.child.kill('SIGSTOP');
      await sleep(1600);
      run.child.kill('SIGCONT');
      await sleep(500);
      for (const type of ['normal', 'pubsub']) await server.client.client('KILL', 'TYPE', type);
      await sleep(4000);
      await server.client.config('SET', 'maxmemory', 9 * MIB);
    }
    await Promise.all([
      upsets(),
      drive([cacheAside(server, { keys: 6000, batch: 25 })], () => run.code !== undefined, 20),
    ]);
    const [{ seconds, maxmemory, watchedUpTo, unseen, curves }] = run.lines();
    expect([seconds > 9, maxmemory, watchedUpTo > 16 * MIB]).toEqual([true, 8 * MIB, true]);
    expect(unseen.join()).toMatch(/resized/);
    expect(unseen.join()).not.toMatch(/events/);
    // Twice the memory holds some 3,750 of the keys.
    expect(Math.abs(curves[0].missRatios[curves[0].sizes.indexOf(16 * MIB)] - 0.375)).toBeLessThan(0.08);
  });

  together('a flush ends the stretch that the figures are for', async () => {
    const server = await startRedis({ maxmemory: 32 * MIB });
    await fill(server, 3000, 'key');
    const watched = inspected([server.url], [cacheAside(server, { keys: 3000, batch: 5 })], 6, 20);
    await eventually(async () => /cmdstat_subscribe/.test(await server.client.info('commandstats')), 'the watch');
    await sleep(4500);
    await server.client.flushall();
    const [{ missRatio, unseen }] = await watched;
    expect([missRatio < 0.01, unseen.join()]).toEqual([true, expect.stringMatching(/flushed/)]);
  });

  together("a replica's reads count with its primary's", async () => {
    const primary = await startRedis({ maxmemory: 8 * MIB, ...EVENTS });
    const replica = await startReplica(primary, EVENTS);
    await fill(primary, 3000, 'key');
    const load = cacheAside(primary, { keys: 3000, batch: 40, reader: replica.client });
    // One after the other, since Redis counts the lookups of one lpca as reads, and a second would see those.
    const alone = start(['inspect', primary.url, '--for', '2s']);
    await drive([load], () => alone.code !== undefined, 20);
    expect(alone.stderr).toMatch(/if its replicas serve them, give their addresses too/);
    const [result] = await inspected([[replica.url, primary.url]], [load], 6, 20);
    expect(result).toMatchObject({ trace: `127.0.0.1:${primary.port}`, replicas: [`127.0.0.1:${replica.port}`] });
    expect(result.curves[0].upper.at(-1)).toBeLessThan(result.missRatio - 0.1);
  });

  together('a node of a cluster is one shard, and its replica is read with READONLY', async () => {
    const nodes = await Promise.all(
      [0, 1, 2].map(async (i) =>
        startRedis({
          'cluster-enabled': 'yes',
          'cluster-port': await freePort(),
          'cluster-config-file': file(`nodes-${i}.conf`),
          maxmemory: 16 * MIB,
          ...EVENTS,
        }),
      ),
    );
    const [first, second, replica] = nodes;
    await first.client.cluster('ADDSLOTSRANGE', 0, 8191);
    await second.client.cluster('ADDSLOTSRANGE', 8192, 16_383);
    const [, bus] = await first.client.config('GET', 'cluster-port');
    for (const { client } of [second, replica]) await client.cluster('MEET', '127.0.0.1', first.port, bus);
    const id = await first.client.cluster('MYID');
    await eventually(
      () => replica.client.cluster('REPLICATE', id).catch(() => false),
      'the replica to know its primary',
    );
    for (const { client } of nodes)
      await eventually(async () => /state:ok/.test(await client.cluster('INFO')), 'the cluster');
    await eventually(async () => /link_status:up/.test(await replica.client.info()), 'the replica');
    const cluster = new Cluster([{ host: '127.0.0.1', port: first.port }]);
    afterTest(() => cluster.disconnect());
    const keys = Array.from({ length: 20 }, (_, i) => `key:${i}`);
    for (const key of keys) await cluster.set(key, 'value');
    await replica.client.readonly();
    const load = () => Promise.allSettled(keys.flatMap((key) => [cluster.get(key), replica.client.get(key)]));
    const text = start(['inspect', first.url, second.url, replica.url, '--for', '3s']);
    const [one, copy] = await inspected([second.url, replica.url], [load], 4, 40);
    expect(one.unseen).toEqual([expect.stringMatching(/one shard of a cluster of 2/)]);
    expect(copy.unseen.join()).not.toMatch(/refused|allow/);
    expect(await replica.client.info('commandstats')).toMatch(/cmdstat_object\|idletime:calls=[1-9]/);
    expect((await text.ended).stdout).toMatch(/with the reads of .*All 2 together/s);
    expect(text.stderr).not.toMatch(/one shard|refused|allow/);
  });

  together('a Sentinel is named at once', async () => {
    const port = await freePort();
    const sentinel = launch('redis-server', [file('sentinel.conf', `port ${port}\nbind 127.0.0.1\n`), '--sentinel']);
    afterTest(() => sentinel.child.kill('SIGKILL'));
    await eventually(() => /Sentinel ID/.test(sentinel.stdout), 'the Sentinel');
    await refuses(['inspect', `127.0.0.1:${port}`, '--for', '1h'], /is a Sentinel/);
    await refuses(['control', `127.0.0.1:${port}`, '--budget', '1GiB'], /is a Sentinel/);
  });

  together('a busy or loading server is not taken for one that denies a right', async () => {
    const server = await startRedis({ 'busy-reply-threshold': 50, 'enable-debug-command': 'yes', ...EVENTS });
    const other = server.client.duplicate();
    afterTest(() => other.disconnect());
    const watched = inspected([server.url], [() => server.client.get('key').catch(() => undefined)], 8);
    await eventually(async () => /cmdstat_subscribe/.test(await server.client.info('commandstats')), 'the watch');
    await fill(server, 300);
    const script = other.eval('while true do end', 0).catch(() => undefined);
    await refuses(['inspect', server.url], /BUSY.*running a long script/);
    await sleep(1000);
    await server.client.script('KILL');
    await script;
    expect((await watched)[0].unseen.join()).not.toMatch(/refused|allow/);
    await server.client.config('SET', 'key-load-delay', 30_000, 'loading-process-events-interval-bytes', 1024);
    other.debug('RELOAD').catch(() => undefined);
    await refuses(['inspect', server.url], /loading its data/);
  });
});
