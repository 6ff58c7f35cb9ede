import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sum } from '../../src/base/statistics.js';
import { moveLimits } from '../../src/redis/limits.js';
import { eventually, json, lpca, refuses } from '../support/cli.js';
import { findProgram } from '../support/environment.js';
import { cacheAside, limitsOf, relay, startControl, startRedis } from '../support/redis.js';

const MIB = 2 ** 20;
const BUDGET = 24 * MIB;

test('limits never add up to more than the budget, whichever changes fail or go unanswered', () => {
  const split = fc.array(fc.integer({ min: 1, max: 25 }), { minLength: 4, maxLength: 4 });
  const fates = fc.array(fc.constantFrom('done', 'done', 'lost', 'unanswered'), { minLength: 8 });
  return fc.assert(
    fc.asyncProperty(split, split, fates, async (before, targets, outcomes) => {
      const actual = [...before];
      let most = 0;
      const instances = before.map((limit, i) => ({
        limit,
        async setLimit(bytes) {
          const fate = outcomes.pop();
          if (fate !== 'lost') actual[i] = bytes;
          most = Math.max(most, sum(actual));
          this.limit = fate === 'done' ? bytes : Math.max(this.limit, bytes);
          if (fate !== 'done') throw new Error(fate);
        },
      }));
      const budget = Math.max(sum(before), sum(targets));
      const failures = await moveLimits(instances, targets, { budget, floor: 1 });
      expect(most).toBeLessThanOrEqual(budget);
      if (failures.length === 0) expect(actual).toEqual(targets);
    }),
    { numRuns: 500 },
  );
});

/** Three unlike cache-aside workloads: a large uniform one, a small hot one, and a scan. */
function workloads(servers) {
  const loads = [
    { keys: 3200, batch: 90 },
    { keys: 100, batch: 30 },
    { keys: 1e9, batch: 15 },
  ];
  const steps = servers.map((server, i) => cacheAside(server, loads[i]));
  return () => Promise.all(steps.map((step) => step()));
}

const startThree = () => Promise.all([0, 1, 2].map(() => startRedis({ maxmemory: BUDGET / 3 })));
const control = (urls, ...flags) => startControl(urls, BUDGET, ...flags);

describe.runIf(findProgram('redis-server'))('lpca control', () => {
  test("cuts Redis's own keyspace_misses by at least 15%, within the budget at every change", async () => {
    async function missesOver(servers, controller = undefined) {
      const step = workloads(servers);
      for (let round = 0; round < 1200; round++) {
        await step();
        // The controller gets a plan for every 50 rounds at least, however fast the machine is.
        if (controller && round % 50 === 49) await eventually(() => controller.lines().length > round / 50, 'a plan');
      }
      return sum(await Promise.all(servers.map((server) => server.stat('keyspace_misses'))));
    }
    const equal = await missesOver(await startThree());
    const servers = await startThree();
    const limits = servers.map(() => BUDGET / 3);
    const totals = [];
    const watch = (i) => (text) => {
      limits[i] = Number(/maxmemory\r\n\$\d+\r\n(\d+)/.exec(text)?.[1] ?? limits[i]);
      return totals.push(sum(limits));
    };
    const controller = control(await Promise.all(servers.map((server, i) => relay(server, watch(i)))), '--apply');
    await eventually(() => controller.lines().length > 0, 'the controller');
    const controlled = await missesOver(servers, controller);
    controller.child.kill('SIGINT');
    expect((await controller.ended).code).toBe(0);
    expect(await servers[0].client.config('GET', 'notify-keyspace-events')).toEqual(['notify-keyspace-events', '']);
    process.stderr.write(`keyspace_misses: ${equal} under an equal split, ${controlled} under lpca control\n`);
    expect(controlled).toBeLessThan(0.85 * equal);
    expect(Math.max(...totals)).toBeLessThanOrEqual(BUDGET);
    expect(await limitsOf(servers)).toEqual(limits);
    expect(Math.min(...limits)).toBeGreaterThanOrEqual(2 * MIB);
    expect(controller.stdout + controller.stderr).not.toMatch(/key:|vvvv/);
  });

  test.each([5, 6])('killed before its change number %i, it leaves the limits within the budget', async (fatal) => {
    const servers = await startThree();
    let changes = 0;
    const look = (text) =>
      !/set\r\n\$9\r\nmaxmemory/.test(text) || ++changes < fatal || !controller.child.kill('SIGKILL');
    const controller = control(await Promise.all(servers.map((server) => relay(server, look))), '--apply');
    const step = workloads(servers);
    await eventually(() => step().then(() => changes >= fatal), 'a change');
    await controller.ended;
    const limits = await limitsOf(servers);
    expect(limits).not.toEqual(servers.map(() => BUDGET / 3));
    expect(sum(limits)).toBeLessThanOrEqual(BUDGET);
  });

  test('without --apply it only prints plans; it can listen part of the time, and serves metrics on loopback', async () => {
    const servers = await startThree();
    const controller = control(
      servers.map((server) => server.url),
      '--duty',
      0.5,
      '--metrics',
      0,
    );
    const step = workloads(servers);
    await eventually(
      () => step().then(() => controller.lines().some((plan) => plan.instances[0].bytes > BUDGET / 2)),
      'a plan',
    );
    expect(await limitsOf(servers)).toEqual(servers.map(() => BUDGET / 3));
    await eventually(async () => !/flags=O/.test(await servers[0].client.client('LIST')), 'MONITOR to pause');
    const metrics = await (await fetch(/http:\/\/127.0.0.1:\d+\/metrics/.exec(controller.stderr)[0])).text();
    expect(metrics).toContain(`lpca_maxmemory_bytes{redis="127.0.0.1:${servers[0].port}"} ${BUDGET / 3}`);
    expect(controller.lines().at(-1).instances[0].bytesPerKey / 4300).toBeCloseTo(1, 0);
    expect(controller.lines().at(-1)).toMatchObject({ window: expect.any(Number), applied: false, budget: BUDGET });
    expect(Object.keys(controller.lines()[0].instances[0])).toEqual(
      expect.arrayContaining(['name', 'up', 'bytes', 'maxmemory', 'bytesPerKey', 'reads', 'predictedMissRatio']),
    );
    controller.child.kill();
  });

  test('it keeps the share of an instance that goes away, and restores its limit when it returns unlimited', async () => {
    const servers = await startThree();
    const controller = control(
      servers.map((server) => server.url),
      '--apply',
    );
    await eventually(() => controller.lines().length > 0, 'the controller');
    await servers[2].stop();
    const step = workloads(servers.slice(0, 2));
    const latest = () => controller.lines().at(-1).instances;
    await eventually(
      () => step().then(() => !latest()[2].up && latest()[0].bytes > 9 * MIB),
      'the others to be replanned',
    );
    const kept = latest()[2].bytes;
    expect(sum(await limitsOf(servers.slice(0, 2))) + kept).toBeLessThanOrEqual(BUDGET);
    servers[2] = await startRedis({ port: servers[2].port });
    const isBack = ({ up, reads, maxmemory }) => up && reads > 0 && maxmemory !== null;
    await eventually(() => servers[2].client.get('again').then(() => isBack(latest()[2])), 'its reads to count');
    controller.child.kill();
    await controller.ended;
    const limits = await limitsOf(servers);
    expect([limits[2] >= 2 * MIB, sum(limits) <= BUDGET]).toEqual([true, true]);
    expect(controller.stderr).toMatch(/does not answer; its share is kept.*\n.*is back/s);
  });

  test('it refuses noeviction, and changes nothing', async () => {
    const policy = 'noeviction';
    const servers = [await startRedis(), await startRedis({ 'maxmemory-policy': policy })];
    await refuses(
      ['control', ...servers.map((server) => server.url), '--budget', BUDGET, '--apply'],
      new RegExp(`${policy}, writes can fail`),
    );
    expect(await limitsOf(servers)).toEqual([0, 0]);
  });

  test('it refuses a budget below the floors, a floor of 0, and one instance given twice', async () => {
    const { url } = await startRedis();
    await refuses(['control', url, '--budget', '1MiB'], /floors of 2 MiB exceed the budget/);
    await refuses(['control', url, '--budget', BUDGET, '--floor', 0], /--floor/);
    await refuses(['control', url, `${url}/1`, '--budget', BUDGET], /same instance/);
  });

  test('it uses a password, and never shows one', async () => {
    const server = await startRedis({ requirepass: 's3cr@t' });
    const flags = ['--budget', BUDGET, '--interval', '50ms', '--windows', 1, '--apply'];
    const plans = await json(['control', server.url.replace('//', '//:s3cr%40t@'), ...flags]);
    expect([JSON.stringify(plans).includes('s3cr'), await server.stat('maxmemory')]).toEqual([false, BUDGET]);
    for (const address of [
      server.url.replace('//', '//:s3cr-wrong@'),
      'redis://:s3cr@t@[',
      `--${server.url.replace('//', '//:s3cr@')}`,
    ]) {
      const { code, stderr } = await lpca(['control', address, ...flags]);
      expect([code, stderr.includes('s3cr')]).toEqual([2, false]);
    }
  });

  test('a password typed into the wrong flag is not echoed', async () => {
    const { url } = await startRedis();
    const long = `redis://:s3cr${'e'.repeat(80)}t@127.0.0.1`;
    const mistakes = [
      ['--budget', 's3cret'],
      ['--interval', 's3cr"et'],
      ['--metrics', long],
      ['--password=s3cret'],
      ['-as3cret'],
      ['--source', 's3cret'],
    ];
    const runs = [
      ...mistakes.map((flags) => ['control', url, '--budget', BUDGET, ...flags]),
      ['inspect', url, '--for', 's3cret'],
      ['mrc', long],
    ];
    for (const { code, stderr } of await Promise.all(runs.map((args) => lpca(args))))
      expect([code, stderr]).toEqual([2, expect.not.stringContaining('s3cr')]);
  });
});
