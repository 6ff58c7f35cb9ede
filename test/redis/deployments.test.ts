import { describe, expect } from 'vitest';
import { eventually, lpca, refuses } from '../support/cli.js';
import { findProgram } from '../support/environment.js';
import {
  cacheAside,
  drive,
  fill,
  limitsOf,
  MIB,
  missRatioOver,
  plans,
  startControl,
  startRedis,
  startReplica,
  together,
  urlsOf,
  withLimits,
} from '../support/redis.js';

const hungry = (server) => cacheAside(server, { keys: 8000, batch: 40 });
const hasMoved = (controller) => () => controller.lines().some(({ action }) => action === 'move');

/** Builds a deployment twice, and runs `--apply` on one. It may not miss 0.01 more than the other, nor fail a write. */
async function besideTwin(build, budget, until, ...flags) {
  const [controlled, twin] = await Promise.all([build(), build()]);
  const controller = startControl(urlsOf(controlled.servers), budget, '--apply', ...flags);
  await drive([...controlled.loads, ...twin.loads], until(controller), 20);
  expect(missRatioOver(controlled.loads) - missRatioOver(twin.loads)).toBeLessThan(0.01);
  expect(controlled.loads.map(({ failures }) => failures)).toEqual(controlled.loads.map(() => 0));
  return { ...controlled, controller };
}

describe.runIf(findProgram('redis-server'))('lpca control in the deployments that people run', () => {
  together('when two loads keep swapping, it misses no more than an even split', async () => {
    const begun = Date.now();
    async function build() {
      const servers = await withLimits(14, 14);
      const loads = servers.map((server, i) => {
        const [large, small] = [{ keys: 5000 }, { keys: 300, prefix: 'hot' }].map((each) => cacheAside(server, each));
        async function step() {
          await ((Math.floor((Date.now() - begun) / 6000) + i) % 2 ? small : large)();
          for (const count of ['reads', 'misses', 'failures']) step[count] = large[count] + small[count];
        }
        return step;
      });
      return { servers, loads };
    }
    const { controller } = await besideTwin(build, 28 * MIB, (run) => plans(run, 36), '--interval', '1s');
    expect(hasMoved(controller)()).toBe(true);
  });

  for (const source of ['probe', 'monitor']) {
    together(`through ${source}, one huge key with no TTL counts towards the floor`, async () => {
      async function build() {
        const pinned = await startRedis({ maxmemory: 32 * MIB, 'maxmemory-policy': 'volatile-lru' });
        for (let i = 0; i < 5000; i += 100)
          await pinned.client.hset('huge', ...Array.from({ length: 100 }, (_, j) => [i + j, 'v'.repeat(4000)]).flat());
        await fill(pinned, 1200, 'key', 'EX', 600);
        const servers = [pinned, ...(await withLimits(12))];
        return { servers, loads: [cacheAside(pinned, { keys: 1300, batch: 2, ttlMs: 600_000 }), hungry(servers[1])] };
      }
      const { servers, controller } = await besideTwin(build, 44 * MIB, (run) => plans(run, 30), '--source', source);
      expect(Math.min(...controller.lines().map(({ instances }) => instances[0].floor))).toBeGreaterThan(28 * MIB);
      expect(await servers[0].client.dbsize()).toBeGreaterThan(1200);
    });
  }

  for (const isGiven of [true, false]) {
    together(
      `a primary whose reads go to its replica keeps its keys, the replica ${isGiven ? '' : 'not '}given`,
      async () => {
        async function build() {
          const [primary, other] = await withLimits(16, 12);
          const replica = await startReplica(primary, { maxmemory: 16 * MIB });
          await fill(primary, 2400, 'key');
          await primary.client.wait(1, 5000);
          const loads = [cacheAside(primary, { keys: 2400, batch: 60, reader: replica.client }), hungry(other)];
          return { servers: [primary, other, ...(isGiven ? [replica] : [])], loads };
        }
        const { loads, controller } = await besideTwin(build, 28 * MIB, (run) => plans(run, 30));
        const [first, ...others] = controller.lines().at(-1).instances;
        expect([loads[0].misses < 0.02 * loads[0].reads, others.length, first.reads > 0]).toEqual([true, 1, isGiven]);
        if (!isGiven)
          expect([controller.stderr, first.held]).toEqual(
            Array(2).fill(expect.stringMatching(/replica that was not given/)),
          );
      },
    );
  }

  together('a replica has the limit of its primary, so a failover evicts nothing, and control goes on', async () => {
    const [primary, other] = await withLimits(8, 32);
    const replica = await startReplica(primary, { maxmemory: 8 * MIB });
    const controller = startControl(urlsOf([replica, other, primary]), 40 * MIB, '--apply');
    await drive([cacheAside(primary, { keys: 3500 })], async () => (await primary.client.dbsize()) > 3000, 20);
    await eventually(plans(controller, controller.lines().length + 3), 'more plans');
    await primary.client.failover();
    await eventually(() => /has taken over/.test(controller.stderr), 'the failover');
    await replica.client.set('one', 'more');
    expect(await replica.client.dbsize()).toBeGreaterThan(2950);
    const [before] = await limitsOf([replica]);
    await drive([hungry(replica)], async () => (await limitsOf([replica]))[0] > before, 20);
    controller.child.kill();
    await controller.ended;
    expect(new Set(await limitsOf([primary, replica])).size).toBe(1);
  });

  together(
    'a replica with no primary is refused, and so is cutting a primary whose replica was not given',
    async () => {
      const [primary] = await withLimits(32);
      const replica = await startReplica(primary);
      await refuses(['control', replica.url, '--budget', 16 * MIB], /give the primary too/);
      await refuses(['control', primary.url, '--budget', 16 * MIB, '--apply'], /replica that was not given/);
      expect(await limitsOf([primary])).toEqual([32 * MIB]);
    },
  );

  together('an instance that is only written is not drained, now or once the writes have stopped', async () => {
    const servers = await withLimits(20, 20, 12);
    await Promise.all([fill(servers[0], 3000), fill(servers[1], 3000)]);
    const controller = startControl(urlsOf(servers), 52 * MIB, '--apply');
    await drive([() => servers[0].client.incr('count'), hungry(servers[2])], plans(controller, 30), 20);
    expect([await servers[0].stat('maxmemory'), await servers[1].stat('evicted_keys')]).toEqual([20 * MIB, 0]);
    expect(controller.stderr).toMatch(/is written and hardly read/);
  });

  together('memory that was spare goes back within an interval, once keys with no TTL grow', async () => {
    const lasting = await startRedis({ maxmemory: 24 * MIB, 'maxmemory-policy': 'volatile-lru' });
    const servers = [lasting, ...(await withLimits(16))];
    startControl(urlsOf(servers), 40 * MIB, '--apply', '--interval', '6s');
    const loads = [cacheAside(lasting, { keys: 100, batch: 5, ttlMs: 600_000 }), hungry(servers[1])];
    await drive(loads, async () => (await lasting.stat('maxmemory')) < 13 * MIB, 20);
    // Some 4 MB a second would fill it well before the next plan.
    const writes = cacheAside(lasting, { keys: 1e9, batch: 20 });
    await drive([...loads, writes], () => writes.reads > 4500, 20);
    expect([writes.failures, await lasting.stat('evicted_keys'), await lasting.stat('maxmemory')]).toEqual([
      0,
      0,
      24 * MIB,
    ]);
  });

  together('a budget that evicts keys from the start says how many, also in a dry run', async () => {
    const [server] = await withLimits(32);
    await fill(server, 4000);
    const dry = await lpca(['control', server.url, '--budget', 8 * MIB, '--interval', '50ms', '--windows', 1]);
    expect(dry.stderr).toMatch(/would be cut to 8 MiB, which evicts 5\d% of its data at once/);
    expect(dry.stdout).toMatch(/move, as the limits added up to more than the budget/);
  });

  together("an operator's limit is noticed and kept, until it is set back", async () => {
    const servers = await withLimits(12, 30);
    const controller = startControl(urlsOf(servers), 42 * MIB, '--apply');
    await eventually(plans(controller, 1), 'a plan');
    await servers[1].client.config('SET', 'maxmemory', 31 * MIB);
    await drive([hungry(servers[0])], plans(controller, 20), 20);
    expect(await limitsOf(servers)).toEqual([12 * MIB, 31 * MIB]);
    expect(controller.lines().at(-1)).toMatchObject({ action: 'hold', reason: expect.stringMatching(/someone else/) });
    expect(controller.stderr.match(/someone else set the maxmemory of \S+ to 31 MiB/g)).toHaveLength(1);
    await servers[1].client.config('SET', 'maxmemory', 30 * MIB);
    await drive([hungry(servers[0])], hasMoved(controller), 20);
  });

  together('of two controllers, the first stands back', async () => {
    const servers = await withLimits(20, 20);
    const first = startControl(urlsOf(servers), 40 * MIB, '--apply');
    await eventually(plans(first, 1), 'a plan');
    const second = startControl(urlsOf(servers), 30 * MIB, '--apply');
    await eventually(plans(second, 6), 'more plans');
    expect(await limitsOf(servers)).toEqual([15 * MIB, 15 * MIB]);
    expect([first, second].map(({ stderr }) => /someone else/.test(stderr))).toEqual([true, false]);
  });
});
