import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { eventually, lpca, start } from '../support/cli.js';
import { findProgram } from '../support/environment.js';
import {
  afterTest,
  cacheAside,
  drive,
  EVENTS,
  fill,
  inspected,
  MIB,
  plans,
  relay,
  startControl,
  startRedis,
  together,
  urlAs,
} from '../support/redis.js';

/** What the manual asked for before it asked for SCAN. */
const WITHOUT_SCAN = '~* &* +info +randomkey +object +pttl +memory|usage +select +subscribe +unsubscribe +wait';
const settingOf = async ({ client }) => [...(await client.config('GET', 'notify-keyspace-events'))[1]].sort().join('');

/** Counts the messages that an application's subscriber gets. */
async function subscriber({ client }, pattern) {
  const listener = Object.assign(client.duplicate(), { heard: [] });
  afterTest(() => listener.disconnect());
  listener.on('pmessage', (_, channel, message) => listener.heard.push(`${channel} ${message}`));
  await listener.psubscribe(pattern);
  return listener;
}

describe.runIf(findProgram('redis-server'))('watching a Redis does it no harm', () => {
  for (const rules of ['~* &* +@all', WITHOUT_SCAN]) {
    together(`with writes paused and every key expired, it still answers (${rules.slice(6, 22)})`, async () => {
      const server = await startRedis();
      const url = await urlAs(server, rules);
      await fill(server, 100, 'old', 'PX', 500);
      await server.client.client('PAUSE', 60_000, 'WRITE');
      await sleep(600);
      await lpca(['inspect', url, '--for', '2s']);
      await lpca(['control', url, '--budget', 32 * MIB, '--interval', '1s', '--windows', 1]);
      const calls = await Promise.race([server.client.info('commandstats'), sleep(5000, 'hung')]);
      expect(calls).toMatch(/cmdstat_scan/);
      expect(calls).not.toMatch(/cmdstat_randomkey/);
    });
  }

  together(
    'a user with no SCAN gets a curve and a warning; RANDOMKEY skips a database in which all have TTLs',
    async () => {
      const server = await startRedis({ maxmemory: 8 * MIB, ...EVENTS });
      await server.client.select(2);
      await fill(server, 100, 'lease', 'EX', 600);
      await server.client.select(0);
      const monitor = await server.client.monitor();
      afterTest(() => monitor.disconnect());
      const databases = new Set();
      monitor.on('monitor', (_, [name], __, database) => name === 'randomkey' && databases.add(database));
      const load = cacheAside(server, { keys: 1200, batch: 10 });
      await fill(server, 1200, 'key');
      const [{ curves, unseen }] = await inspected([await urlAs(server, WITHOUT_SCAN)], [load], 4, 30);
      expect([...databases]).toEqual(['0']);
      expect(unseen.join()).toMatch(/SCAN is refused.*allow \+scan/);
      expect(curves[0].lower[curves[0].sizes.indexOf(3 * MIB)]).toBeGreaterThan(0.1);
    },
  );

  for (const valueBytes of [1, 3000]) {
    together(`names of 2 KB, with values of ${valueBytes} bytes, lose no more keys than any clients cost`, async () => {
      const servers = await Promise.all([0, 1].map(() => startRedis({ maxmemory: 16 * MIB, ...EVENTS })));
      const loads = servers.map((server) => {
        const load = cacheAside(server, { keys: 10_000, batch: 5, bytes: valueBytes, prefix: 'n'.repeat(2000) });
        return () => Promise.all([load(), server.client.pipeline(Array(100).fill(['ping'])).exec()]);
      });
      for (const { client } of servers)
        await client
          .pipeline(Array.from({ length: 8000 }, (_, i) => ['set', `${i}`.padEnd(2000), 'v'.repeat(valueBytes)]))
          .exec();
      let least = 1;
      async function compare() {
        const [watched, alone] = await Promise.all(servers.map(({ client }) => client.dbsize()));
        least = Math.min(least, watched / alone);
      }
      await inspected([servers[0].url], [...loads, compare], 4, 20);
      expect(await servers[0].client.info('commandstats')).toMatch(/cmdstat_memory\|usage:calls=\d{3}/);
      // Two connections, and Redis's timings of a dozen more commands, take 0.35 MB.
      expect(least).toBeGreaterThan(0.97);
      expect(/cmdstat_subscribe/.test(await servers[0].client.info('commandstats'))).toBe(valueBytes > 1);
    });
  }

  together('key events that could fill its memory are left unheard', async () => {
    const server = await startRedis({ maxmemory: 8 * MIB, ...EVENTS });
    const names = Array(10).fill('n'.repeat(40_000));
    const [{ unseen }] = await inspected([server.url], [() => server.client.mget(names)], 4, 5);
    expect(unseen.join()).toMatch(/so many or so long/);
  });

  together('a stream with consumers is not sized', async () => {
    const server = await startRedis();
    await server.client.multi().set('plain', 'v').xgroup('CREATE', 'queue', 'group', '$', 'MKSTREAM').exec();
    let sent = '';
    const url = await relay(server, (text) => (sent += text));
    await inspected([url], [() => server.client.get('plain')], 2);
    expect([/usage\r\n\$5\r\nplain/.test(sent), /usage\r\n\$5\r\nqueue/.test(sent)]).toEqual([true, false]);
  });

  for (const [setting, pattern] of [
    ['K$', '__keyspace@0__:*'],
    ['Ex', '__keyevent@0__:*'],
  ]) {
    together(`with ${setting} and a subscriber to ${pattern}, misses are neither turned on nor advised`, async () => {
      const server = await startRedis({ maxmemory: 8 * MIB, 'notify-keyspace-events': setting });
      const listener = await subscriber(server, pattern);
      const controller = startControl([server.url], 8 * MIB, '--apply');
      await drive([() => server.client.get('absent')], plans(controller, 3));
      expect([listener.heard, await settingOf(server)]).toEqual([[], [...setting].sort().join('')]);
      expect(controller.stderr).toMatch(/key events are off/);
      expect(controller.stderr).not.toMatch(/run CONFIG SET/);
    });
  }

  together('an n that CONFIG GET hides behind A is kept', async () => {
    const server = await startRedis({ maxmemory: 8 * MIB, 'notify-keyspace-events': 'AEn' });
    await lpca(['control', server.url, '--budget', 8 * MIB, '--interval', '50ms', '--windows', 2, '--apply']);
    const listener = server.client.duplicate();
    afterTest(() => listener.disconnect());
    await listener.subscribe('__keyevent@0__:new');
    const heard = new Promise((resolve) => listener.on('message', (_, key) => resolve(key)));
    await server.client.set('fresh', 'v');
    expect(await Promise.race([heard, sleep(3000)])).toBe('fresh');
  });

  together('misses go off again when the application turns K on', async () => {
    const server = await startRedis({ maxmemory: 8 * MIB });
    const controller = startControl([server.url], 8 * MIB, '--apply');
    await eventually(plans(controller, 1), 'a plan');
    await server.client.config('SET', 'notify-keyspace-events', `${await settingOf(server)}Kg`);
    await eventually(plans(controller, controller.lines().length + 3), 'more plans');
    expect(await settingOf(server)).toBe('EKeg');
  });

  for (const [ending, end] of [
    ['SIGHUP', ({ child }) => child.kill('SIGHUP')],
    ['a closed stdout', ({ child }) => child.stdout.destroy()],
  ]) {
    together(`${ending} puts the key events back`, async () => {
      const server = await startRedis({ maxmemory: 8 * MIB });
      const controller = start([
        'control',
        server.url,
        '--budget',
        8 * MIB,
        '--interval',
        '100ms',
        '--json',
        '--apply',
      ]);
      await eventually(plans(controller, 1), 'a plan');
      expect(await settingOf(server)).toBe('Eem');
      end(controller);
      expect([(await controller.ended).code, await settingOf(server)]).toEqual([0, '']);
    });
  }
});
