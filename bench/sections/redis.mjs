// What `lpca control` costs a Redis server and what it wins, on synthetic loads.
import { once } from 'node:events';

import { sum } from '../../dist/base/statistics.js';
import { report, run } from '../measure.mjs';
import { drive, loadOf, startLpca, startServer } from '../redis-load.mjs';

import { requester } from '../redis-requests.mjs';

const MIB = 2 ** 20;
const SECONDS = 15;

async function fullServer(keys, bytes) {
  const server = await startServer({});
  const value = Buffer.alloc(bytes, 'v');
  await server.client.pipeline(Array.from({ length: keys }, (_, i) => ['set', `key:${i}`, value])).exec();
  await server.client.config('SET', 'maxmemory', (await server.stats('used_memory'))[0]);
  return server;
}

/**
 * Two servers get the same requests at the same time, so that a busy spell of the machine hits both. Each is watched
 * in turn, so that it does not matter which is the faster. A fifth of the reads miss.
 */
async function cost(source, bytes, together) {
  const held = Math.min(30_000, Math.floor((100 * MIB) / bytes));
  const servers = [await fullServer(held, bytes), await fullServer(held, bytes)];
  const send = requester(servers, { keys: 1.25 * held, bytes, together });
  const cpu = () => Promise.all(servers.map(async ({ stats }) => sum(await stats('used_cpu_sys', 'used_cpu_user'))));
  let [watched, alone, rate] = [0, 0, 0];
  for (const [i, { path }] of servers.entries()) {
    const flags = ['--budget', '1GiB', '--interval', '1s', '--apply', '--source', source];
    const { child, ended } = startLpca('control', path, ...flags);
    await once(child.stdout, 'data');
    await send(2);
    const before = await cpu();
    rate += (await send(SECONDS)) / 2;
    const used = (await cpu()).map((now, j) => (now - before[j]) / SECONDS / 2);
    watched += used[i];
    alone += used[1 - i];
    child.kill();
    await ended;
  }
  for (const server of servers) server.stop();
  report(
    `${source}, ${bytes} bytes, ${together} at a time: % more Redis CPU`,
    100 * (watched / alone - 1),
    source === 'probe' ? { most: 5 } : {},
    [watched, '÷', alone, 'of a core, at', Math.round(rate), 'a second'],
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
  for (const together of [1, 16]) for (const bytes of [100, 10_240, 102_400]) await cost('probe', bytes, together);
  for (const bytes of [100, 10_240]) await cost('monitor', bytes, 1);
  await gain();
}
