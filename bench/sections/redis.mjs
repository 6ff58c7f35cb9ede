// What `lpca control` costs a Redis server and what it wins, on synthetic loads.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../../dist/base/statistics.js';
import { report, run } from '../measure.mjs';
import { drive, loadOf, startLpca, startServer } from '../redis-load.mjs';

const MIB = 2 ** 20;
const FILLER = Buffer.alloc(100 * 1024, 'v');

/** Single GETs, a fifth of which miss and lead to a SET: 10,000 commands a second, to each server in turn. */
async function requests(servers, keys, bytes, seconds) {
  for (let [tick, due] = [0, performance.now()]; tick < 500 * seconds; tick++, due += 2) {
    const names = Array.from({ length: 17 }, () => `key:${Math.floor(Math.random() * keys)}`);
    for (const { client } of tick % 2 ? servers : servers.toReversed()) {
      const values = await Promise.all(names.map((name) => client.getBuffer(name)));
      await Promise.all(names.filter((_, i) => !values[i]).map((name) => client.set(name, FILLER.subarray(0, bytes))));
    }
    if (due > performance.now()) await sleep(due - performance.now());
  }
}

/** Two servers get the same requests at the same time, so that a busy spell of the machine hits both. */
async function cost(source, bytes) {
  const held = Math.min(30_000, Math.floor((100 * MIB) / bytes));
  const servers = [await startServer({}), await startServer({})];
  for (const { client, stats } of servers) {
    await client
      .pipeline(Array.from({ length: held }, (_, i) => ['set', `key:${i}`, FILLER.subarray(0, bytes)]))
      .exec();
    await client.config('SET', 'maxmemory', (await stats('used_memory'))[0]);
  }
  const { child, ended } = startLpca(
    'control',
    servers[0].path,
    '--budget',
    '1GiB',
    '--interval',
    '1s',
    '--apply',
    '--source',
    source,
  );
  await once(child.stdout, 'data');
  await requests(servers, 1.25 * held, bytes, 1);
  const cpu = () => Promise.all(servers.map(async ({ stats }) => sum(await stats('used_cpu_sys', 'used_cpu_user'))));
  const [before, start] = [await cpu(), performance.now()];
  await requests(servers, 1.25 * held, bytes, bytes > 20_000 ? 3 : 8);
  const [[watched, alone], elapsed] = [
    (await cpu()).map((now, i) => now - before[i]),
    (performance.now() - start) / 1000,
  ];
  child.kill();
  await ended;
  for (const server of servers) server.stop();
  report(
    `${source}, ${bytes} bytes: % more Redis CPU`,
    100 * (watched / alone - 1),
    source === 'probe' ? { most: 5 } : {},
    [watched, 's ÷', alone, 's, in', elapsed, 's'],
  );
}

/** Three unlike instances under control, beside three that are left alone. */
async function gain() {
  const loads = [
    { pattern: { kind: 'zipf', blocks: 60_000, skew: 0.6 } },
    { pattern: { kind: 'zipf', blocks: 3000, skew: 0.9 } },
    { pattern: { kind: 'zipf', blocks: 400_000, skew: 0.2 }, ttlShare: 1, ttlMs: [1000, 3000] },
  ];
  const pairs = [];
  for (const _ of loads)
    pairs.push([await startServer({ maxmemory: 24 * MIB }), await startServer({ maxmemory: 24 * MIB })]);
  const { ended } = startLpca(
    'control',
    ...pairs.map(([{ path }]) => path),
    '--budget',
    72 * MIB,
    '--interval',
    '2s',
    '--windows',
    30,
    '--apply',
  );
  await Promise.all(pairs.map((pair, i) => drive(pair, loadOf(loads[i], i), [8000, 2000, 1000][i], ended)));
  const [controlled, alone] = [0, 1].map((side) => sum(pairs.map((pair) => pair[side].misses)));
  for (const server of pairs.flat()) server.stop();
  report('three instances, a minute from cold: % fewer misses', 100 * (1 - controlled / alone), { least: 15 });
}

export default async function () {
  run(['redis-server', '--version']);
  for (const bytes of [100, 10_240, 102_400]) await cost('probe', bytes);
  for (const bytes of [100, 10_240]) await cost('monitor', bytes);
  await gain();
}
